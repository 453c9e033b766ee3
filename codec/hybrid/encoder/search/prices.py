"""The search's tables of rates: from the contexts that a frame starts with, or as they adapt.

The writer is rows behind the search, and how many depends on the threads, so its contexts cannot be
used. On a screen, whose palette must be followed, each row of roots *rehearses* instead: it writes
its roots to no output, on contexts of its own. It hands those down to the next row, as H.265's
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
"""-log2 of each chance in 4096ths, in 256ths of a bit."""
STALE_BITS = 200
"""The tables are made anew once so many bits have been rehearsed."""


@inner
def take_up_prices(searcher: Searcher, contexts: Span[UInt16]) -> None:
    """Make the estimator's tables from these contexts, and rehearse on them from now on."""
    coder, most = searcher.work.coder, (1 << CHANCE_BITS) - 1
    coder.contexts = searcher.rehearsal.contexts = contexts
    for context in range(CONTEXT_COUNT):
        state, costs = contexts + CONTEXT_SIZE * context, coder.costs + 2 * context
        # The sum of two 16-bit chances is their mean in 17 bits.
        chance = (state[FAST] + state[SLOW]) >> (17 - CHANCE_BITS)
        costs[0], costs[1] = COSTS[most - chance], COSTS[chance]
    tabulate_rates(searcher.level_search)
    price_new_colours(searcher.painter)
    searcher.unpriced_bits = 0


@inner
def rehearse_root(searcher: Searcher, column: int, row: int) -> None:
    """Adapt the row's contexts to a root that has been searched."""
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
    """Copy a row's contexts to the next row's, which follow them in memory."""
    for i in range(CONTEXT_ROOM):
        contexts[CONTEXT_ROOM + i] = contexts[i]
