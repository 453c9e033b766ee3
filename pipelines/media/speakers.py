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
    # Mono suits any layout: a pair plays it from between them.
    wanted = set().union(*(_speakers(each) for each in layouts if each != "mono"))
    wanted = wanted or {"FC"}
    own = [widest] if encoder == "flac" and count_of(widest) <= len(GUESSES) else []
    fitting = (
        each for each in (*own, *LAYOUTS[encoder]) if wanted <= _speakers(each, covered=True)
    )
    return next(fitting, LAYOUTS[encoder][-1])


def _speakers(layout: str, covered: bool = False) -> set[str]:
    """A lone pair of surround speakers is the same at the sides as at the back.

    What is `covered` includes the back centre where a pair can stand in for it.
    """
    names = {channel.name for channel in av.AudioLayout(layout).channels}
    if not {"BL", "SL"} <= names:
        names = {{"SL": "BL", "SR": "BR"}.get(name, name) for name in names}
    return names | {"BC"} if covered and {"BL", "FC"} <= names else names
