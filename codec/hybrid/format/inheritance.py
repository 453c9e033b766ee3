"""The contexts that a frame starts with: as its layer's last frame left them, or a prior.

AV1 likewise loads the CDFs that an earlier frame saved. There is one table of contexts for each
temporal layer, and two more. Frames that share a table use it one after another in coding order;
frames with different tables can be coded at the same time.
"""

from functools import cache

import numpy as np

from codec.bits.range_coder import CONTEXT_SIZE, FAST, SEEN, SLOW
from codec.hybrid.format.canvas import Canvas
from codec.hybrid.format.contexts import PRIOR_COUNT, context_count, prior_of, starting_values
from codec.hybrid.format.header import DISPOSABLE
from codec.hybrid.format.sequence import uses
from codec.hybrid.tools import SECOND_PRIORS, TEMPORAL_LAYERS
from codec.kernels import Span, Struct, UInt16, dual, inline, inner, kernel, part_of, zeros
from codec.kernels.crew import Pace, wait_for
from codec.kernels.intrinsics import advance, look_at
from codec.kernels.vectors import fill, store

SCREEN_TABLE = DISPOSABLE + 1
"""All frames of a screen share it, whatever their layers, but for those that may be dropped."""
KEY_TABLE = DISPOSABLE + 2
"""For key frames that are no screens. Nothing inherits from it."""
TABLES = KEY_TABLE + 1
ALL_PRIORS = 2 * PRIOR_COUNT
"""The first and the second."""


@cache
def _priors_by_context() -> np.ndarray:
    return starting_values().T.copy()


class Inheritance(Struct):
    count: int
    """How many contexts a table has."""
    priors: Span[UInt16]
    """`starting_values` with its axes reversed. Like values then lie together, which takes 50 kB
    off the browser's packed decoder."""
    contexts: Span[UInt16]
    used_tables: int
    """A bit for each table that a frame has had since the key frame."""
    queued: Span[int] = zeros(TABLES)
    released: Span[int] = zeros(TABLES)
    """For each table, how many frames have queued for it, and how many have finished with it."""

    def __init__(self) -> None:
        contexts = np.zeros((TABLES, context_count(), CONTEXT_SIZE), np.uint16)
        super().__init__(count=context_count(), priors=_priors_by_context(), contexts=contexts)


class Turn(Struct):
    """A frame's ticket in the queue for its table of contexts."""

    table: int
    number: int
    """The table is the frame's once so many frames have released it."""
    is_heir: int
    """Whether the frame goes on from what the table holds. If not, it starts from its prior."""
    prior: int


@kernel
def take_turn(inheritance: Inheritance, turn: Turn, canvas: Canvas) -> None:
    """Queue for the frame's table. Frames must do this in coding order."""
    is_key, layer = canvas.reference_count == 0, canvas.picture.layer
    may_be_dropped = uses(canvas.sequence, TEMPORAL_LAYERS) and layer > 0 and not is_key
    is_shared = canvas.is_screen != 0 and not may_be_dropped
    table = SCREEN_TABLE if is_shared else KEY_TABLE if is_key else layer
    used = 0 if is_key else inheritance.used_tables
    turn.table, turn.number = table, inheritance.queued[table]
    turn.is_heir, turn.prior = used >> table & 1, prior_of(is_key, layer, canvas.qp)
    inheritance.used_tables = used | 1 << table
    turn.prior += PRIOR_COUNT * uses(canvas.sequence, SECOND_PRIORS)
    inheritance.queued[table] += 1


@dual
def contexts_for(inheritance: Inheritance, turn: Turn) -> Span[UInt16]:
    """The frame's table, which it adapts in place."""
    room = inheritance.count * CONTEXT_SIZE
    return part_of(inheritance.contexts, turn.table * room, room)


@inline
def is_due(inheritance: Inheritance, turn: Turn) -> bool:
    return look_at(inheritance.released + turn.table) >= turn.number


@inner
def inherit(inheritance: Inheritance, turn: Turn, pace: Pace) -> None:
    """Wait for the frame's table, and reset it to the prior unless the frame is an heir."""
    wait_for(inheritance.released + turn.table, turn.number, pace)
    contexts = contexts_for(inheritance, turn)
    for i in range(0 if turn.is_heir else inheritance.count):
        context, prior = contexts + i * CONTEXT_SIZE, inheritance.priors + 2 * ALL_PRIORS * i
        store(context, fill(0, np.uint16, CONTEXT_SIZE))
        context[FAST] = context[SLOW] = prior[turn.prior]
        context[SEEN] = prior[ALL_PRIORS + turn.prior]


@inner
def bequeath(inheritance: Inheritance, turn: Turn) -> None:
    """Leave the table to the next frame in its queue."""
    advance(inheritance.released + turn.table, 1)
