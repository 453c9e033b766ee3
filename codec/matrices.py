"""The colour matrices of ITU-T H.273 that take more than two fixed shares of luma to undo."""

from collections.abc import Callable

import numpy as np

from codec.video_format import BT2020, GBR, HLG, PQ, Colour

Curve = Callable[[np.ndarray], np.ndarray]
YCGCO, BT2020_CONSTANT, YDZDX, DERIVED, DERIVED_CONSTANT = 8, 10, 11, 12, 13
ICTCP, IPT, YCGCO_EVEN, YCGCO_ODD = 14, 15, 16, 17
UNUSUAL_MATRICES = (GBR, YCGCO, *range(BT2020_CONSTANT, YCGCO_ODD + 1))
SPARE_BITS = {YCGCO_EVEN: 2, YCGCO_ODD: 1}
"""By how much the samples are deeper than the RGB that they hold."""
# The shares of red and blue in luminance, by primaries.
LUMINANCE_SHARES = {
    1: (0.2126, 0.0722),
    4: (0.2990, 0.1146),
    5: (0.2220, 0.0713),
    6: (0.2124, 0.0866),
    7: (0.2124, 0.0866),
    BT2020: (0.2627, 0.0593),
    11: (0.2095, 0.0689),
    12: (0.2290, 0.0793),
}
# In 4096ths: from linear RGB to the cones' L, M and S, and from those, curved, to the planes.
ICTCP_CONES = (1688, 2146, 262), (683, 2951, 462), (99, 309, 3688)
ICTCP_PQ_PLANES = (2048, 2048, 0), (6610, -13613, 7003), (17933, -17390, -543)
ICTCP_HLG_PLANES = (2048, 2048, 0), (3625, -7465, 3840), (9500, -9212, -288)
IPT_CONES = (1747, 2169, 180), (673, 3029, 394), (50, 207, 3839)
IPT_PLANES = (1638, 1638, 820), (18248, -19870, 1622), (3300, 1463, -4763)
PQ_M, PQ_N, PQ_C1, PQ_C2, PQ_C3 = 2523 / 32, 1305 / 8192, 107 / 128, 2413 / 128, 2392 / 128
HLG_A, HLG_B, HLG_C = 0.17883277, 0.28466892, 0.55991073
SRGB = 13


def undo_matrix(planes: np.ndarray, colour: Colour) -> np.ndarray:
    """R'G'B' from 0 to 1, of planes with luma from 0 to 1 and chroma about 0. Channels first."""
    y, u, v = planes
    if colour.matrix == GBR:
        rgb = v, y, u
    elif colour.matrix == YCGCO:
        rgb = y - u + v, y + u, y - u - v
    elif colour.matrix in SPARE_BITS:
        rgb = y + (v - u) / 2, y + u / 2, y - (u + v) / 2
    elif colour.matrix == YDZDX:
        rgb = 2 * v + 0.991902 * y, y, (2 * u + y) / 0.986566
    elif colour.matrix in (ICTCP, IPT):
        return _from_cones(planes, colour)
    else:
        rgb = _from_luminance(y, u, v, colour)
    return np.clip(rgb, 0, 1)


def _from_cones(planes: np.ndarray, colour: Colour) -> np.ndarray:
    is_hlg = colour.transfer == HLG
    curve, uncurve = _curves(HLG if is_hlg else PQ)
    ictcp = ICTCP_CONES, ICTCP_HLG_PLANES if is_hlg else ICTCP_PQ_PLANES
    matrices = np.array((IPT_CONES, IPT_PLANES) if colour.matrix == IPT else ictcp) / 4096
    to_rgb, to_cones = np.linalg.inv(matrices)
    cones = uncurve(np.tensordot(to_cones, planes, 1).clip(0, 1))
    return curve(np.tensordot(to_rgb, cones, 1).clip(0, 1))


def _from_luminance(
    y: np.ndarray, u: np.ndarray, v: np.ndarray, colour: Colour
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Constant luminance mixes the colours before the transfer's curve, and the other after it."""
    primaries = BT2020 if colour.matrix == BT2020_CONSTANT else colour.primaries
    red_share, blue_share = LUMINANCE_SHARES.get(primaries, LUMINANCE_SHARES[1])
    curve, uncurve = (np.asarray,) * 2 if colour.matrix == DERIVED else _curves(colour.transfer)

    def primary(excess: np.ndarray, share: float) -> np.ndarray:
        below, above = curve(np.array(1 - share)), 1 - curve(np.array(share))
        return (y + 2 * excess * np.where(excess < 0, below, above)).clip(0, 1)

    red, blue = primary(v, red_share), primary(u, blue_share)
    green = uncurve(y.clip(0, 1)) - red_share * uncurve(red) - blue_share * uncurve(blue)
    return red, curve((green / (1 - red_share - blue_share)).clip(0, 1)), blue


def _curves(transfer: int) -> tuple[Curve, Curve]:
    """From light to signal, and back. An unknown transfer is that of BT.709 and BT.2020."""
    if transfer == PQ:
        return _pq, _pq_light
    if transfer == HLG:
        return _hlg, _hlg_light
    power, lift, slope, knee = (
        (1 / 2.4, 0.055, 12.92, 0.0031308) if transfer == SRGB else (0.45, 0.0993, 4.5, 0.018054)
    )
    return (
        lambda x: np.where(x < knee, slope * x, (1 + lift) * x**power - lift),
        lambda x: np.where(x < knee * slope, x / slope, ((x + lift) / (1 + lift)) ** (1 / power)),
    )


def _pq(light: np.ndarray) -> np.ndarray:
    return ((PQ_C1 + PQ_C2 * light**PQ_N) / (1 + PQ_C3 * light**PQ_N)) ** PQ_M


def _pq_light(signal: np.ndarray) -> np.ndarray:
    root = signal ** (1 / PQ_M)
    return (np.maximum(root - PQ_C1, 0) / (PQ_C2 - PQ_C3 * root)) ** (1 / PQ_N)


def _hlg(light: np.ndarray) -> np.ndarray:
    bright = HLG_A * np.log(np.maximum(12 * light, 1) - HLG_B) + HLG_C
    return np.where(light <= 1 / 12, np.sqrt(3 * light), bright)


def _hlg_light(signal: np.ndarray) -> np.ndarray:
    return np.where(signal <= 0.5, signal**2 / 3, (np.exp((signal - HLG_C) / HLG_A) + HLG_B) / 12)
