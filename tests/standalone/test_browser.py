"""The WebAssembly decoder, through decoder.js in Chromium."""

import gzip
from base64 import b64encode
from collections import Counter
from dataclasses import replace
from pathlib import Path
from random import Random

import pytest
from playwright.sync_api import Error

from benchmarks.chromium import chromium
from bitstream import DamageError
from codec import decode
from codec.hybrid.decoder.steps import DAMAGE
from pipelines.web import module
from tests.conformance.digest import digest_frames
from tests.fuzz.mutations import spoil
from tests.programs import need
from tests.reference import decoder as reference
from tests.reference.common import reached
from tests.standalone.streams import FROZEN, PACKETS, runs_of

SCRIPT = Path(module.__file__).with_name("player") / "decoder.js"
HOST = Path(__file__).with_name("host.js")


def text(data):
    return b64encode(data).decode()


@pytest.fixture(scope="module")
def page():
    need("chromium")
    with chromium() as browser:
        page = browser.new_page(offline=True)
        page.goto(HOST.as_uri())  # A file's page may hash, and a blank one may not.
        code = text(gzip.compress(module.decoder_module()))
        page.evaluate(HOST.read_text(encoding="utf-8"), [SCRIPT.read_text(encoding="utf-8"), code])
        yield page


def ask(page, function, packets, **changes):
    runs = []
    for header, run in runs_of(packets):
        format = header.format
        stream = {"width": format.width, "height": format.height, "layout": format.layout}
        stream |= {"bitDepth": format.bit_depth, "tools": text(header.stages[0].attachment)}
        runs.append([stream | changes, [[text(packet.data), packet.key] for packet in run]])
    return page.evaluate(f"runs => {function}(runs)", runs)


@pytest.mark.parametrize("name", PACKETS)
def test_a_conformance_stream_gives_its_frozen_hash(page, name):
    assert ask(page, "play", PACKETS[name]) == [FROZEN[name], None]


def test_the_streams_are_of_both_formats():
    assert {"hybrid-all-tools.lqv", "hybrid-2-default.lqv"} < PACKETS.keys()


def mutated(packets, random):
    """The first packet stays one of a key frame, since the decoder is given no other."""
    packets, place = list(packets), random.randrange(len(packets))
    if place and random.random() < 0.2:
        packets[place : place + 1] = [packets[place]] * random.choice((0, 2))
    else:
        packets[place] = replace(packets[place], data=spoil(packets[place].data, random))
    return packets


def played_natively(packets):
    frames, damage = [], None
    try:
        frames.extend(decode(packets, 1))
    except DamageError as error:
        damage = str(error)
    return [digest_frames(frames)["samples"], damage]


def test_mutated_streams_decode_as_they_do_natively(page):
    random, outcomes = Random(0), set()
    for name in 3 * list(PACKETS):
        packets = mutated(runs_of(PACKETS[name])[0][1][:10], random)
        outcome = ask(page, "play", packets)
        assert outcome == played_natively(packets), name
        outcomes.add(outcome[1])
    numbered = PACKETS["hybrid-3-numbers.lqv"]
    outcome = ask(page, "play", with_a_gap := [*numbered[:2], *numbered[3:6]])
    assert outcome == played_natively(with_a_gap)
    assert outcomes | {outcome[1]} == {None, *DAMAGE[1:]}


def test_after_damage_decoding_goes_on_at_the_next_key_frame(page):
    packets = list(PACKETS["hybrid-key-frames.lqv"])
    key = next(place for place, packet in enumerate(packets) if place and packet.key)
    intact = ask(page, "describe", packets)
    packets[1] = replace(packets[1], data=b"")
    refusals = (key - 1) * ["DamageError: a frame is too short to have a header"]
    assert key > 2 and ask(page, "describe", packets) == [intact[0], *refusals, *intact[key:]]


def described(block, frame, format):
    """A block of the reference decoder, as the inspector should have it."""
    x, y, luma = block.area.x, block.area.y, [unit for unit in block.units if unit.plane == 0]
    mode = {0: "planar", 1: "flat"}.get(block.mode, f"direction {block.mode}")
    return {
        "x": x,
        "y": y,
        "width": min(block.area.w, format.width - x),
        "height": min(block.area.h, format.height - y),
        "kind": block.kind,
        "qp": block.qp,
        "intraMode": mode if block.kind == "intra" else None,
        "units": len(luma),
        "unitSize": [luma[0].area.w, luma[0].area.h],
        "copy": None,
        "paintedPlanes": [],
        "motion": [
            {"x": dx / 8, "y": dy / 8, "reference": r, "distance": frame.distances[r]}
            for r, (dx, dy) in dict.fromkeys(block.motion)
        ],
    }


@pytest.mark.parametrize("name", ["hybrid-2-qp-4.lqv", "hybrid-balanced.lqv"])
def test_the_inspector_sees_what_the_reference_decoder_reads(page, name, monkeypatch):
    packets, frames, decode_frame = PACKETS[name][:4], [], reference._decode_frame
    monkeypatch.setattr(reference, "_decode_frame", lambda f: frames.append(f) or decode_frame(f))
    header, before = packets[0].header, Counter(reached)
    reference.decode([p.data for p in packets], header.format, header.stages[0].attachment)
    classes, transforms = Counter(), set()
    for found, frame, packet in zip(ask(page, "describe", packets), frames, packets, strict=True):
        assert (found["order"], found["layer"], found["qp"]) == (frame.order, frame.layer, frame.qp)
        assert found["type"] == ("I" if packet.key else "PB"[min(frame.distances) < 0])
        assert 0.7 < sum(b.pop("bits") for b in found["blocks"]) / (8 * len(packet.data)) < 1
        for block, wanted in zip(found["blocks"], frame.blocks, strict=True):
            transforms.add(transform := block.pop("transform"))
            assert bool(transform) == any(unit.coded for unit in wanted.units if unit.plane == 0)
            assert block == described(wanted, frame, header.format)
        classes.update(each for plane in found["classes"] for each in plane)
    assert {"DCT, DCT", "DST, DST"} < transforms
    for kind in ("sparse", "whole", "half"):
        assert classes[kind] == reached["gain class", kind] - before["gain class", kind]


def test_the_inspector_sees_copies_and_paint(page):
    frames = ask(page, "describe", PACKETS["hybrid-2-only-screen.lqv"])
    blocks = [block for frame in frames for block in frame["blocks"]]
    copies = [block for block in blocks if block["kind"] == "copy"]
    assert copies and copies == [block for block in blocks if block["copy"]]
    assert all(b["x"] + b["copy"]["x"] >= 0 and b["y"] + b["copy"]["y"] >= 0 for b in copies)
    assert {block["transform"] for block in blocks if 0 in block["paintedPlanes"]} == {None}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"tools": text(bytes(8) + b"\x01")}, "a coding tool that needs a later version"),
        ({"layout": "constructor"}, "no constructor in 8 bits"),
        ({"bitDepth": 12}, "no 420 in 12 bits"),
        ({"width": 0}, "frames of 0x"),
        ({"width": 32768, "height": 32768}, "beyond the decoder's limits"),
    ],
)
def test_a_stream_that_cannot_be_played_is_refused_with_the_cause(page, change, cause):
    with pytest.raises(Error, match=f"UnsupportedError: .*{cause}"):
        ask(page, "play", PACKETS["hybrid-yuv420p.lqv"], **change)
