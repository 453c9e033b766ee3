"""The place of a user's loop filter, which Python runs on the whole frame after all the others."""

from codec.hybrid.format.block import ROOT
from codec.hybrid.format.contexts import contexts
from codec.hybrid.format.elements import code_raw, element
from codec.hybrid.format.filters.bands import FilterTool, band_of
from codec.hybrid.format.filters.corrections import (
    MOST_STRENGTH,
    Corrections,
    allocate_tiles,
    code_corrections,
    correct_tile,
    corrects_anything,
)
from codec.hybrid.format.sequence import Sequence
from codec.hybrid.format.worker import Worker
from codec.hybrid.tools import OWN_FILTER
from codec.kernels import dual, inner

OWN_STRENGTH = contexts("OWN_STRENGTH", 3, MOST_STRENGTH)
OWN_TILE_FILTERED = contexts("OWN_TILE_FILTERED", 3)
OWN_CHECKSUM = element("OWN_CHECKSUM")
CHECKSUM_BITS = 16


class OwnCorrections(Corrections):
    checksum: int
    """A checksum of the encoder's corrections, so that a decoder that gets others can say so."""


@dual
def _allocate(own: OwnCorrections, sequence: Sequence) -> None:
    # The tiles are the roots, so that they stay where they are if an earlier filter is added.
    allocate_tiles(own, sequence, sequence.plane_count, 0)


@inner
def _filter_band(own: OwnCorrections, work: Worker, band: int) -> None:
    start, end = band_of(work.sequence, own.rows_after, 0, band)
    for row in range(start // ROOT, (end + ROOT - 1) // ROOT):
        for column in range(work.sequence.columns):
            correct_tile(own, work.sequence, column, row, band)


@inner
def _code_settings(own: OwnCorrections, work: Worker) -> None:
    code_corrections(own, work, OWN_STRENGTH, OWN_TILE_FILTERED)
    if corrects_anything(own):
        own.checksum = code_raw(work.coder, OWN_CHECKSUM, CHECKSUM_BITS, own.checksum)


@inner
def _has_work(own: OwnCorrections) -> int:
    return corrects_anything(own)


OWN = FilterTool(
    OWN_FILTER,
    rows=0,
    is_in_place=False,
    new_state=lambda _: OwnCorrections(),
    apply=_filter_band,
    code=_code_settings,
    allocate=_allocate,
    has_work=_has_work,
)
