"""How a loop filter declares itself, and the rows that it works on at a time.

A filter that reads rows below cannot finish a row of roots before the next has come. So it works in
*bands*: rows of roots, shifted up by its own lag and that of all the filters before it.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from codec.hybrid.format.block import ROOT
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
    """Its lag: how many luma rows at the end of its input it cannot finish before it gets more."""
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


@inline
def rows_done(sequence: Sequence, behind: int, row: int) -> int:
    """The first luma row of band number `row`, for a stage that lags by `behind` rows."""
    return sequence.height if row >= sequence.rows else max(row * ROOT - behind, 0)


@inner
def band_of(sequence: Sequence, behind: int, plane: int, row: int) -> tuple[int, int]:
    """The start and the end of band number `row`, in the rows of one plane."""
    shift = shift_y(sequence, plane)
    return rows_done(sequence, behind, row) >> shift, rows_done(sequence, behind, row + 1) >> shift
