import io
from dataclasses import replace

import numpy as np
from PIL import Image

from codec import Frame, Hybrid, VideoFormat
from pipelines import read_lqv, read_packets
from pipelines.report import write_and_measure
from tests.codec.hybrid.material import footage
from tests.codec.hybrid.screens import frames_of, page
from tests.pipelines.samples import lqv_bytes
from tests.pipelines.web.clips import SMALL, coded

INSPECT = "video.toggleAttribute('inspect')"


def stage_of(player):
    return np.asarray(
        Image.open(io.BytesIO(player.part("picture").screenshot())).convert("RGB"), int
    )


def test_the_inspector_tells_what_the_native_decoder_does(shared):
    player, frame = shared(coded()), list(read_lqv(coded(), inspect=True))[4]
    (packet,) = (packet for packet in read_packets(coded()) if packet.pts == 4)
    player.page.keyboard.press("i")
    player.settle().part("timeline").click(position={"x": 18 + 4.5 * 464 / 24, "y": 50})
    facts = player.settle().part("frame").inner_text()
    assert "4, at 0:00.133" in facts
    assert f"{len(packet.data)} bytes in {len(frame.blocks)} blocks" in facts

    box, block = player.part("picture").bounding_box(), frame.blocks[-1]
    scale = box["width"] / frame.format.width
    x, y = (box[axis] + scale * (int(block[axis]) + 2) for axis in "xy")
    player.page.mouse.move(x, y)
    details = player.part("block").inner_text().splitlines()
    assert "{width}×{height} at {x}, {y}".format_map(block) in details  # noqa: RUF001
    assert details[details.index("Bits") + 1] == f"{block['bits']:.0f}"

    drawings = set()
    for layer in ("Plain", "Vectors", "Blocks", "Modes", "QP", "Bits", "Lattice"):
        player.page.get_by_label(layer, exact=True).click()
        drawings.add(player.part("overlay").evaluate("canvas => canvas.toDataURL()"))
    assert len(drawings) == 7


def test_a_frame_s_bytes_in_the_file_are_those_of_the_report(shared):
    packets = footage(SMALL, 5) | Hybrid(keyint=4)
    rows = write_and_measure(packets, file := io.BytesIO(), None, per_frame=True)["per_frame"]
    player = shared(file.getvalue()).run(INSPECT)
    for row in rows:
        assert (
            f"\n{row['bytes']:,} bytes, with" in player.seek(row["time"]).part("frame").inner_text()
        )


def test_a_click_holds_a_block_and_a_turned_clip_names_its_axes(shared):
    frames = footage(replace(SMALL, rotation=90, mirrored=True), 1)
    player = shared(lqv_bytes(frames | Hybrid(qp=10))).run(INSPECT)
    assert "before the picture is turned by 90° and mirrored" in player.part("frame").inner_text()
    box, mouse = player.part("picture").bounding_box(), player.page.mouse
    one, other = ((box["x"] + s * box["width"], box["y"] + s * box["height"]) for s in (0.1, 0.9))
    for let_go in (lambda: mouse.click(*one), lambda: player.page.keyboard.press("Escape")):
        mouse.click(*one)
        held = player.part("block").inner_text()
        mouse.move(*other)
        assert player.part("block").inner_text() == held
        let_go()
        mouse.move(*other)
        assert player.part("block").inner_text() not in (held, "")


def test_a_screen_shows_its_paint_its_copies_and_its_repeats(shared):
    frames = frames_of([page(128, 64)] * 2, VideoFormat(128, 64))
    player = shared(lqv_bytes(frames | Hybrid(low_delay=True))).run(INSPECT)

    def count(colour):
        return player.part("overlay").evaluate(
            """(canvas, colour) => canvas.getContext("2d")
              .getImageData(0, 0, canvas.width, canvas.height).data.filter((_, at, all) =>
                at % 4 == 0 && colour.every((level, i) => Math.abs(all[at + i] - level) < 9)
              ).length""",
            colour,
        )

    paint, copy_vector = [0x22, 0xE0, 0xE0], [0xF5, 0x8B, 0xFF]
    assert count(paint) > 500 and count(copy_vector) == 0
    player.page.get_by_label("Vectors").click()
    assert count(copy_vector) > 20
    player.run("video.step(1)").page.get_by_label("QP").click()
    panel = player.part("panel").inner_text()
    assert "repeats another" in panel and "undefined" not in panel and "0 blocks" not in panel


def test_block_edges_show_on_white_and_on_black(shared):
    player = shared(None)
    for level in (255, 0):
        frame = Frame.from_array(np.full((128, 256), level, np.uint8))
        player.open(lqv_bytes([frame] | Hybrid())).run("video.setAttribute('inspect', '')")
        player.page.get_by_label("Plain").click()
        assert np.ptp(stage_of(player)[20:40, 20:-20]) > 40
