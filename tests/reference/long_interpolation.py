"""Interpolation with twelve taps, or with four in a plane that is halved across."""

from tests.reference.common import clip, reached, table_rows, window


def _taps():
    for phase, *cells in table_rows("format/hybrid-3.md", r"\| (\d) \|([-\d ]+)\|([-\d ]+)\|\n"):
        for cell in filter(str.strip, cells):
            taps = [int(tap) for tap in cell.split()]
            yield (len(taps), int(phase)), taps


TAPS = dict(_taps())


def _along_rows(samples, n, phase):
    width = samples.shape[1] - (n - 1)
    if phase == 0:
        return samples[:, n // 2 - 1 :][:, :width]
    taps = TAPS[n, 16 - phase][::-1] if phase > 8 else TAPS[n, phase]
    return 2 * (n // 2 + sum(samples[:, t : t + width] * tap >> 11 for t, tap in enumerate(taps)))


def interpolate_long(plane, area, dx, dy, halved_across):
    n = 4 if halved_across else 12
    x, y = area.x + (dx >> 4), area.y + (dy >> 4)
    around = window(plane, x + 1 - n // 2, y + 1 - n // 2, area.w + n - 1, area.h + n - 1)
    samples = _along_rows(_along_rows(around, n, dx & 15).T, n, dy & 15).T

    height, width = plane.shape
    cases = {
        ("across", dx & 15): True,
        ("down", dy & 15): True,
        "far left": x + area.w + n < 0,
        "far right": x - n > width,
        "far above": y + area.h + n < 0,
        "far below": y - n > height,
        "below black": samples.min() < 0,
        "above white": samples.max() > 16383,
    }
    reached.update((f"{n} taps", case) for case, holds in cases.items() if holds)
    if samples.max() >= 1 << 15:
        reached["overshoot", "interpolation"] += 1
    return clip(samples)
