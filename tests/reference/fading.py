"""Fading, with its syntax."""

from tests.reference.common import clamp, clip, reached
from tests.reference.frames import C


def read_fades(frame):
    """{(reference, plane): (gain, offset)}, empty if the frame does not fade."""
    fades, signed = {}, frame.coder.signed
    if frame.references and frame.coder.chance(1024):
        for r in range(len(frame.references)):
            for p in range(len(frame.planes)):
                gain = clamp((fades[r, 0][0] if p else 0) + signed(C.FADE[0]), -127, 127)
                fades[r, p] = gain, clamp(signed(C.FADE[1]), -255, 255)
    return fades


def faded(samples, gain, offset):
    changed = samples + ((samples - 8192) * gain >> 7) + 32 * offset
    if gain:
        reached["fade", "out" if gain < 0 else "in"] += 1
    if (changed != clip(changed)).any():
        reached["fade", "clipped"] += 1
    return clip(changed)
