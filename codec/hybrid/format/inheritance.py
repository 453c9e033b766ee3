"""The contexts that a frame starts with: as its layer's last frame left them, or a prior."""

import numpy as np

from codec.bits.range_coder import CONTEXT_SIZE, FAST, SEEN, SLOW
from codec.hybrid.format.canvas import Canvas
from codec.hybrid.format.contexts import context_count, starting_values
from codec.hybrid.format.header import DISPOSABLE
from codec.kernels import Span, Struct, UInt16, dual, kernel, part_of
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
    """Where the canvas's frame must leave its contexts."""
    room = inheritance.count * CONTEXT_SIZE
    return part_of(inheritance.contexts, _place_of(canvas) * room, room)


@kernel
def inherit(contexts: Span[UInt16], inheritance: Inheritance, canvas: Canvas) -> None:
    """Fill in the contexts of the canvas's frame, once all frames before it have bequeathed."""
    count = inheritance.count
    if canvas.reference_count and inheritance.places >> _place_of(canvas) & 1:
        left = contexts_left_by(inheritance, canvas)
        for i in range(count * CONTEXT_SIZE):
            contexts[i] = left[i]
        return
    prior = inheritance.priors + 2 * count * canvas.prior
    for i in range(count):
        context = contexts + i * CONTEXT_SIZE
        store(context, fill(0, np.uint16, CONTEXT_SIZE))
        context[FAST] = context[SLOW] = prior[i]
        context[SEEN] = prior[count + i]


@dual
def bequeath(inheritance: Inheritance, canvas: Canvas) -> None:
    """Take note that the canvas's frame has left its contexts."""
    earlier = inheritance.places if canvas.reference_count else 0
    inheritance.places = earlier | 1 << _place_of(canvas)
