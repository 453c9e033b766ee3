"""Choosing a layout of speakers in which every channel keeps its place."""

from collections.abc import Collection

import av

GUESSES = ("mono", "stereo", "3.0", "quad", "5.0", "5.1", "6.1", "7.1")
"""By the number of channels, for sound that says no more. FLAC and Vorbis take it so."""
# The layouts that each encoder writes and every decoder tells apart, from the smallest up.
LAYOUTS = {
    "aac": ("mono", "stereo", "3.0", "quad", "4.0", "5.0", "5.1", "7.1"),
    "libopus": ("mono", "stereo", "3.0", "quad", "5.1", "7.1"),
    "flac": GUESSES,
}


def is_stated(layout: av.AudioLayout) -> bool:
    return not layout.name.endswith("channels")


def name_or_guess(layout: av.AudioLayout) -> str:
    is_guessed = not is_stated(layout) and 0 < layout.nb_channels <= len(GUESSES)
    return GUESSES[layout.nb_channels - 1] if is_guessed else layout.name


def follows_from_count(layout: str) -> bool:
    """Whether players take so many channels for this layout, where a file only counts them."""
    return layout in ("mono", "stereo", "5.1", "5.1(side)", "7.1") or count_of(layout) > len(
        GUESSES
    )


def count_of(layout: str) -> int:
    return av.AudioLayout(layout).nb_channels


def layout_for(encoder: str, layouts: Collection[str]) -> str:
    """The smallest that has all the speakers of `layouts`, or else the largest."""
    widest = max(layouts, key=count_of)
    own = [widest] if encoder == "flac" and count_of(widest) <= len(GUESSES) else []
    fitting = (each for each in (*own, *LAYOUTS[encoder]) if has_room(each, layouts))
    return next(fitting, LAYOUTS[encoder][-1])


def has_room(layout: str, others: Collection[str]) -> bool:
    """Whether no channel of the others must share a speaker with another."""
    # Mono suits any layout: a pair plays it from between them.
    wanted = set().union(*(_speakers(each) for each in others if each != "mono")) or {"FC"}
    present = _speakers(layout)
    is_back_free = not any("BL" in _names(each) for each in others)
    if "BC" in wanted - present and "FC" in present and is_back_free:
        # The back pair can play the back centre, if any other surround stays at the sides.
        wanted = wanted - {"BC"} | {"BL", "BR"} | ({"SL", "SR"} if "BL" in wanted else set())
    return wanted <= present


def _names(layout: str) -> set[str]:
    return {channel.name for channel in av.AudioLayout(layout).channels}


def _speakers(layout: str) -> set[str]:
    """A lone pair of surround speakers is the same at the sides as at the back."""
    names = _names(layout)
    if not {"BL", "SL"} <= names:
        names = {{"SL": "BL", "SR": "BR"}.get(name, name) for name in names}
    return names
