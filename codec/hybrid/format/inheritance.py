"""The contexts that a frame starts with: as its layer's last frame left them, or a prior."""

import numpy as np

from codec.bits.range_coder import CONTEXT_SIZE, FAST, SEEN, SLOW
from codec.hybrid.format.canvas import Canvas
from codec.hybrid.format.contexts import context_count, starting_values
from codec.hybrid.format.header import DISPOSABLE
from codec.kernels import Span, Struct, UInt16, dual, inline, inner, kernel, part_of, zeros
from codec.kernels.crew import wait_for
from codec.kernels.intrinsics import advance, look_at
from codec.kernels.vectors import fill, store

SCREEN_PLACE, KEY_PLACE = DISPOSABLE + 1, DISPOSABLE + 2
"""After those of the layers lie the contexts that all frames of a screen hand on, and then those
of other key frames, which nothing inherits."""


class Inheritance(Struct):
    count: int
    """Of a frame's contexts."""
    priors: Span[UInt16]
    contexts: Span[UInt16]
    places: int
    """A bit for each that has had a frame since the key frame."""
    turns: Span[int] = zeros(KEY_PLACE + 1)
    bequests: Span[int] = zeros(KEY_PLACE + 1)
    """For each place, how many frames have been in line for it, and how many have left it."""

    def __init__(self) -> None:
        contexts = np.zeros((KEY_PLACE + 1, context_count(), CONTEXT_SIZE), np.uint16)
        super().__init__(count=context_count(), priors=starting_values(), contexts=contexts)


@dual
def _place_of(canvas: Canvas) -> int:
    if canvas.is_screen:
        return SCREEN_PLACE
    return canvas.picture.layer if canvas.reference_count else KEY_PLACE


@dual
def contexts_left_by(inheritance: Inheritance, canvas: Canvas) -> Span[UInt16]:
    """Where the canvas's frame finds its contexts, and leaves them."""
    room = inheritance.count * CONTEXT_SIZE
    return part_of(inheritance.contexts, _place_of(canvas) * room, room)


@kernel
def get_in_line(inheritance: Inheritance, canvas: Canvas) -> None:
    """Frames do this in coding order. Those of different places can then be coded at once."""
    place, earlier = _place_of(canvas), inheritance.places if canvas.reference_count else 0
    canvas.is_heir, canvas.turn = earlier >> place & 1, inheritance.turns[place]
    inheritance.places = earlier | 1 << place
    inheritance.turns[place] += 1


@inline
def has_turn(inheritance: Inheritance, canvas: Canvas) -> bool:
    return look_at(inheritance.bequests + _place_of(canvas)) >= canvas.turn


@inner
def inherit(inheritance: Inheritance, canvas: Canvas) -> None:
    wait_for(inheritance.bequests + _place_of(canvas), canvas.turn)
    count, contexts = inheritance.count, contexts_left_by(inheritance, canvas)
    prior = inheritance.priors + 2 * count * canvas.prior
    for i in range(0 if canvas.is_heir else count):
        context = contexts + i * CONTEXT_SIZE
        store(context, fill(0, np.uint16, CONTEXT_SIZE))
        context[FAST] = context[SLOW] = prior[i]
        context[SEEN] = prior[count + i]


@inner
def bequeath(inheritance: Inheritance, canvas: Canvas) -> None:
    advance(inheritance.bequests + _place_of(canvas), 1)
