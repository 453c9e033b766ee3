"""A preset only fills in the settings that the user leaves open."""

from collections.abc import Mapping
from typing import Any

PRESETS = ("realtime", "fast", "balanced", "best")
PATIENT_PIXELS = 960 * 540
"""Above this size, `impatience` grows with the picture, up to `most_impatience`."""

# fmt: off
_SETTINGS: dict[str, tuple[Any, ...]] = {
    #                       realtime  fast    balanced  best
    "low_delay":           (True,     False,  False,    False),
    "pyramid":             (16,       16,     16,       16),
    "long_pyramids":       (False,    False,  True,     True),
    "lookahead":           (16,       16,     32,       48),
    "denoising":           (0,        1,      3,        4),
    "quartering":          (False,    True,   True,     True),
    "quantizer":           ("e16",    "e16",  "e16",    "trellis"),
    "strips":              (False,    False,  True,     True),
    "unit_modes":          (False,    False,  True,     True),
    "wiener":              (True,     True,   True,     True),
    "quick_wiener":        (True,     True,   False,    False),
    "learned_filter":      (False,    False,  False,    True),
    "frame_tuning":        (True,     True,   True,     True),
    "screen":              (True,     True,   True,     True),
    "fading":              (True,     True,   True,     True),
    "flow":                (False,    False,  True,     True),
    "long_interpolation":  (False,    False,  True,     True),
    "overlap":             (False,    False,  True,     True),
    "wiener_samples":      (50_000,   50_000, 100_000,  1_000_000),
    "candidates":          (3,        3,      6,        6),
    "inter_trials":        (1,        1,      2,        3),
    "searched_references": (1,        2,      2,        4),
    "wide_references":     (2,        2,      4,        4),
    "motion_radius":       (1,        1,      1,        32),
    "motion_precision":    (8,        8,      8,        8),
    "motion_refinements":  (0,        1,      1,        2),
    "pair_refinements":    (0,        0,      1,        2),
    "intra_spacing":       (16,       16,     4,        2),
    "intra_trials":        (1,        1,      2,        3),
    "transform_trials":    (0,        1,      1,        3),
    "binary_depth":        (0,        0,      0,        2),
    "tries_strips":        (False,    False,  False,    True),
    "unit_mode_trials":    (0,        0,      0,        2),
    "rehearses":           (False,    False,  False,    True),
    "rehearses_balance":   (False,    False,  True,     True),
    "chroma_share":        (0.12,     0.135,  0.16,     0.145),
    "largest_residual":    (32,       32,     32,       64),
    "bit_worth":           (0.11,     0.085,  0.08,     0.08),
    "guessing":            (True,     True,   False,    False),
    "impatience":          (48,       72,     12,       4),
    "most_impatience":     (150,      72,     30,       4),
    "important_layers":    (0,        0,      0,        1),
}
_IF_IMPORTANT: dict[str, dict[str, Any]] = {
    "balanced": {"tries_strips": True, "unit_mode_trials": 1},
    "best": {"binary_depth": 3, "intra_trials": 6, "inter_trials": 5, "unit_mode_trials": 3,
             "transform_trials": 6},
}
"""What differs in a frame that many others inherit from, and in the lowest `important_layers`."""
IN_A_HURRY = {"impatience": 300}
"""What differs in a live frame that is late."""
_TUNES: dict[str, dict[str, Any]] = {
    "visual": {"fine_qp": True,  "weighting": True,  "dither": True,  "deblocking_offset": -2},
    "psnr":   {"fine_qp": False, "weighting": False, "dither": False, "deblocking_offset": 0},
}
# fmt: on
_FOR_THE_EYE = {"chroma_share": 0.06, "rehearses_balance": False}
"""Chroma counts for less, but a key frame's is worth more than that share would give it."""


def impatience_at(pixels: int, settings: Mapping[str, Any]) -> int:
    """A large picture gains less from small blocks, and a live one has no more time for them."""
    least: int = settings["impatience"]
    return max(min(least * pixels // PATIENT_PIXELS, settings["most_impatience"]), least)


def preset_settings(preset: str, tune: str) -> dict[str, Any]:
    of_preset = {name: values[PRESETS.index(preset)] for name, values in _SETTINGS.items()}
    if tune == "visual":
        of_preset |= _FOR_THE_EYE
    return of_preset | _TUNES[tune] | {"tune": tune, "if_important": _IF_IMPORTANT.get(preset, {})}
