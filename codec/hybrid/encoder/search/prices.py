"""What each bit costs the search: by the contexts that a frame starts with, or as they adapt.

The writer is rows behind the search, and how many depends on the threads. So a row of roots that
is to follow them rehearses its syntax on contexts of its own, which it hands down as H.265's
wavefronts do.
"""

import numpy as np

from codec.bits.range_coder import BIT, CONTEXT_SIZE, FAST, FULL_RANGE, SLOW, bits_used
from codec.hybrid.encoder.quantizers.state import CONTEXT_COUNT, tabulate_rates
from codec.hybrid.encoder.screen.painting import price_new_colours
from codec.hybrid.encoder.search.state import Searcher
from codec.hybrid.format.frame_syntax import code_root
from codec.kernels import Span, UInt16, inner, table

CONTEXT_ROOM = CONTEXT_COUNT * CONTEXT_SIZE
CHANCE_BITS = 12
COSTS = table(np.rint(-BIT * np.log2((np.arange(1 << CHANCE_BITS) + 0.5) / (1 << CHANCE_BITS))))
STALE_BITS = 200
"""Prices are worked out anew once so many bits have been rehearsed."""


@inner
def take_up_prices(searcher: Searcher, contexts: Span[UInt16]) -> None:
    coder, most = searcher.work.coder, (1 << CHANCE_BITS) - 1
    coder.contexts = searcher.rehearsal.contexts = contexts
    for context in range(CONTEXT_COUNT):
        state, costs = contexts + CONTEXT_SIZE * context, coder.costs + 2 * context
        chance = (state[FAST] + state[SLOW]) >> (17 - CHANCE_BITS)
        costs[0], costs[1] = COSTS[most - chance], COSTS[chance]
    tabulate_rates(searcher.level_search)
    price_new_colours(searcher.painter)
    searcher.unpriced_bits = 0


@inner
def rehearse_root(searcher: Searcher, column: int, row: int) -> None:
    work, estimator, rehearsal = searcher.work, searcher.work.coder, searcher.rehearsal
    rehearsal.position, rehearsal.low, rehearsal.range = 1, 0, FULL_RANGE
    work.coder, before = rehearsal, bits_used(rehearsal)
    code_root(work, column, row)
    work.coder = estimator
    searcher.unpriced_bits += bits_used(rehearsal) - before
    if searcher.unpriced_bits > STALE_BITS:
        take_up_prices(searcher, rehearsal.contexts)


@inner
def hand_down(contexts: Span[UInt16]) -> None:
    """The next row's lie after this one's."""
    for i in range(CONTEXT_ROOM):
        contexts[CONTEXT_ROOM + i] = contexts[i]
