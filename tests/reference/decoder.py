"""The steps that decode a hybrid stream. Streams with errors are not its business."""

import numpy as np

from tests.reference.background import read_is_background
from tests.reference.blocks import read_roots
from tests.reference.common import reached
from tests.reference.deblocking import deblock
from tests.reference.dither import dithered
from tests.reference.fading import read_fades
from tests.reference.frames import ORDINARY, REPEAT, SCREEN, Frame
from tests.reference.grain import read_grain, with_grain
from tests.reference.learned import apply_learned, read_learned
from tests.reference.own_filter import apply_own_filter
from tests.reference.reconstruction import reconstruct
from tests.reference.tuning import read_tuning
from tests.reference.wiener import apply_filter, read_filters


def decode(datas, format, attachment, plug_in=None):
    """The planes of each frame, in display order. `plug_in` is a user's loop filter."""
    return [_output(frame, format) for frame in frames_of(datas, format, attachment, plug_in)]


def frames_of(datas, format, attachment, plug_in=None, new_coder=None):
    """With all that was read of them, in display order. `new_coder` stands in for their bytes."""
    groups = []
    for data in datas:
        frame = Frame(data, format, int.from_bytes(attachment, "little"))
        if new_coder:
            frame.coder = new_coder()
        if frame.order_change == 0:
            groups.append([])
        forerunners = frame.forerunners_among(groups[-1])
        frame.follow(forerunners)
        frame.kind = _read_kind(frame)
        if frame.kind == REPEAT:
            _repeat(frame)
        if frame.tools.frame_numbers and forerunners:
            frame.coder.check(5, len(forerunners) % 31)
            reached["frame number", frame.kind] += 1
            reached["forerunners", len(forerunners)] += 1
        if frame.kind != REPEAT:
            frame.inherit(forerunners)
            _decode_frame(frame)
            if frame.tools.loop_filter:
                apply_own_filter(frame, format, plug_in)
        groups[-1].append(frame)
    return [frame for group in groups for frame in sorted(group, key=lambda frame: frame.order)]


def _read_kind(frame):
    if not (frame.tools.screen and frame.coder.chance(1024)):
        return ORDINARY
    return REPEAT if frame.references and frame.layer == 7 and frame.coder.raw(1) else SCREEN


def _repeat(frame):
    number = frame.coder.raw(2)
    reference = frame.references[min(number, len(frame.references) - 1)]
    frame.planes, frame.shown = reference.planes, reference
    reached["repeat", number if number < len(frame.references) else "past the last"] += 1
    if reference.grain and any(reference.grain[2]):
        reached["repeat", "of grain"] += 1


def _decode_frame(frame):
    frame.is_background = read_is_background(frame)
    varies = frame.tools.block_qp and frame.coder.raw(1)
    if frame.tools.frame_tuning:
        read_tuning(frame)
    frame.finely = frame.tools.fine_qp and frame.coder.raw(1)
    if frame.tools.fading:
        frame.fades = read_fades(frame)
    if frame.tools.grain:
        frame.grain = read_grain(frame.coder)
    read_roots(frame, varies)
    learned = read_learned(frame) if frame.tools.learned_filter else None
    filters = read_filters(frame) if frame.tools.wiener else []
    for block in frame.blocks:
        reconstruct(frame, block)
    if frame.tools.deblocking:
        deblock(frame)
    if learned:
        apply_learned(frame, *learned)
    for index, weights in enumerate(filters):
        if weights is not None:
            plane = frame.planes[index]
            frame.planes[index] = apply_filter(plane, weights, frame.qp, frame.tools.true_black)


def _output(frame, format):
    n, planes = 14 - format.bit_depth, []
    luma = with_grain(frame.planes[0], *frame.grain) if frame.grain else frame.planes[0]
    if frame.tools.dither:
        luma = dithered(frame, luma)
    for plane, (sx, sy) in zip([luma, *frame.planes[1:]], frame.shifts, strict=True):
        shown = plane[: (format.height + sy) >> sy, : (format.width + sx) >> sx]
        planes.append(np.minimum((shown + (1 << (n - 1))) >> n, (1 << format.bit_depth) - 1))
    return planes
