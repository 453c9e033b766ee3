"""Where a decoder first parts from its encoder, in the order in which a frame is decoded."""

from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from codec.frame import Planes
from codec.insides import Element, unequal_sample

_SEARCH_ONLY = {"candidate", "motion", "intra_modes", "chroma_mode"}
"""Fields of `Block` that the search leaves set in kinds of block that do not send them."""


def first_difference(encoded: Any, decoded: Any) -> str | None:
    """The block and the stage, of two `HybridInsides`. None if they agree up to the output."""
    if not encoded.trace.equals(decoded.trace):
        return _of_syntax(encoded, decoded)
    if not len(encoded.logged_blocks):  # A repeat, of which the encoder logs no pictures.
        return None
    return (
        _of_fields(encoded, decoded)
        or _of_reconstruction(encoded, decoded)
        or _of_filters(encoded, decoded)
    )


def _said(element: Element | None) -> str:
    return f"{element.name} = {element.value} in {element.bits:.3f} bits" if element else "nothing"


def _of_syntax(encoded: Any, decoded: Any) -> str | None:
    for written, read in zip_longest(encoded.elements(), decoded.elements()):
        if _said(written) != _said(read):
            place = (written or read).place
            both = f"the encoder wrote {_said(written)}, and the decoder read {_said(read)}"
            return f"{place}, stage syntax: {both}"
    return None


def _place_of(block: np.void) -> str:
    return "block {x},{y} {width}x{height} ({kind})".format_map(block)


def _of_fields(encoded: Any, decoded: Any) -> str | None:
    """A field that the encoder set and never sent, or that the decoder read and did not keep."""
    logged = [name for name in encoded.logged_blocks.dtype.names if name not in _SEARCH_ONLY]
    pairs = [(name, encoded.logged_blocks[name], decoded.logged_blocks[name]) for name in logged]
    shown = ("vectors", "references", "intra_mode", "unit_modes", "chroma_mode")
    pairs += [(name, encoded.blocks[name], decoded.blocks[name]) for name in shown]
    found = []
    for name, ours, theirs in pairs:
        is_unequal = (ours != theirs) & ((ours == ours) | (theirs == theirs))  # NaN equals NaN.
        for index in np.flatnonzero(is_unequal.reshape(len(ours), -1).any(1))[:1]:
            both = (
                f"{ours[index].tolist()} in the encoder and {theirs[index].tolist()} in the decoder"
            )
            found.append((index, f"stage syntax: its field {name} is {both}"))
    if not found:
        return None
    index, difference = min(found)
    return f"{_place_of(encoded.blocks[index])}, {difference}"


class _Unequal(NamedTuple):
    """A unit with unequal samples. The first three fields sort in the order of decoding."""

    block: int
    plane: int
    unit: int
    sample: str


def _first_unequal(insides: Any, ours: Planes, theirs: Planes) -> _Unequal | None:
    found = []
    for plane, (one, other) in enumerate(zip(ours, theirs, strict=True)):
        y, x = (one != other).nonzero()
        if not len(y):
            continue
        down, across = (round(a / b) for a, b in zip(ours[0].shape, one.shape, strict=True))
        numbers = insides.block_numbers[y * down, x * across]
        blocks = insides.blocks[numbers]
        column, row = (np.stack([x - blocks["x"], y - blocks["y"]], -1) // blocks["unit_size"]).T
        units = (4 * row + column) * (plane == 0)  # It only has to sort them in raster order.
        first = np.lexsort((units, numbers))[0]
        sample = unequal_sample(plane, one, other, x[first], y[first])
        found.append(_Unequal(numbers[first], plane, units[first], sample))
    return min(found, default=None)


def _of_reconstruction(encoded: Any, decoded: Any) -> str | None:
    """Later units are predicted from a wrong one, so only the first tells."""
    found = _first_unequal(encoded, encoded.unfiltered, decoded.unfiltered)
    if found is None:
        return None
    block = encoded.blocks[found.block]
    predicted = _first_unequal(encoded, encoded.prediction, decoded.prediction)
    # The log predicts anew, so it lacks the search's own prediction. A block without a residual
    # shows that all the same.
    is_bare = not block["has_residual"][found.plane]
    is_of_prediction = is_bare or (predicted and predicted[:3] <= found[:3])
    stage = "prediction" if is_of_prediction else "prediction plus residual"
    return f"{_place_of(block)}, stage {stage}: {found.sample}"


def _of_filters(encoded: Any, decoded: Any) -> str | None:
    for name, planes in encoded.after.items():
        if found := _first_unequal(encoded, planes, decoded.after[name]):
            return f"{_place_of(encoded.blocks[found.block])}, stage {name}: {found.sample}"
    return None
