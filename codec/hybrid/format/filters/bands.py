"""How a loop filter declares itself, and the rows that it works on at a time.

A filter that reads rows below cannot finish a row of roots before the next has come. So it works in
*bands*: rows of roots, shifted up by its own lag and that of all the filters before it.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from codec.hybrid.format.block import CELL, ROOT
from codec.hybrid.format.canvas import FilterState
from codec.hybrid.format.sequence import Sequence, shift_y
from codec.hybrid.format.worker import Worker
from codec.kernels import inline, inner


@inner
def _always_has_work(state: FilterState) -> int:
    return 1


class FilterTool(NamedTuple):
    flag: int
    """Its tool's flag in `codec.hybrid.tools`."""
    rows: int
    """Its lag: how many luma rows at the end of its input it cannot finish before it gets more,
    rounded up to whole cells. It shifts the later bands even in streams without this tool."""
    is_in_place: bool
    new_state: Callable[[Sequence], FilterState]
    """Makes its state. It may look only at the sequence's tools, and must also serve with fewer."""
    apply: Callable[[Any, Worker, int], None]
    """Takes its state, a worker and a row of roots, and finishes that row's `band_of`."""
    code: Callable[[Any, Worker], None] | None = None
    """The syntax of its settings, which follows the frame's last root."""
    allocate: Callable[[Any, Sequence], None] | None = None
    """Gives its state the memory that depends on the frame's size. It is `dual`."""
    has_work: Callable[[Any], int] = _always_has_work
    """For a filter that is not in place: 0 if this frame's settings would have it merely copy."""


def check_lags(filters: Iterable[FilterTool], frozen: Mapping[FilterTool, int]) -> None:
    """`frozen` has the filters whose bands are part of a released format, with their total lag."""
    behind = 0
    for each in filters:
        behind += each.rows
        if each.rows % CELL or behind > ROOT:
            raise ValueError(
                f"a loop filter's rows must be a multiple of {CELL}, and add up to at most {ROOT} "
                f"with those before it, but are {each.rows} and add up to {behind}"
            )
        if frozen.get(each, behind) != behind:
            raise ValueError(
                "a new loop filter moves the tiles of a released one, so that stored files would "
                "decode wrongly: put it later in LOOP_FILTERS"
            )


@inline
def rows_done(sequence: Sequence, behind: int, row: int) -> int:
    """The first luma row of band number `row`, for a stage that lags by `behind` rows."""
    return sequence.height if row >= sequence.rows else max(row * ROOT - behind, 0)


@inner
def band_of(sequence: Sequence, behind: int, plane: int, row: int) -> tuple[int, int]:
    """The start and the end of band number `row`, in the rows of one plane."""
    shift = shift_y(sequence, plane)
    return rows_done(sequence, behind, row) >> shift, rows_done(sequence, behind, row + 1) >> shift
