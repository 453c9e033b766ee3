"""The decoded picture buffer, and each frame's reference list. Both follow from the layers.

Only the *background* has syntax. It is a long-term reference, as VP8's golden frame is, which has
what was there before something moved in front of it.

A frame's *forerunners* are the frames that it may depend on: all that were coded since the key
frame, or with `TEMPORAL_LAYERS` those of its own layer and below. Then higher ones can be dropped.
"""

from typing import Any

from codec.bits.range_coder import RangeCoder
from codec.dsp.blocks import clamp
from codec.hybrid.format.block import MOST_REFERENCES
from codec.hybrid.format.canvas import Canvas, Picture
from codec.hybrid.format.elements import code_raw, element
from codec.hybrid.format.header import DISPOSABLE, FrameHeader, starts_afresh
from codec.hybrid.format.inheritance import Inheritance
from codec.hybrid.format.sequence import Sequence, uses
from codec.hybrid.format.setup import size_picture
from codec.hybrid.tools import BACKGROUND, TEMPORAL_LAYERS
from codec.kernels import Span, Struct, dual, inline, inner, kernel, zeros

MOST_DISTANCE = 255
"""In frames. The distances that scale vectors are clamped to this."""
LIVES = (2, 1, 1, 1, 1, 1, 1, 0)
"""How many of its newest frames each layer keeps."""
FOR_GOOD = 4
"""A bit above those counts, which no frame takes away."""
MOST_KEPT = sum(LIVES) + 1
NONE = -1
IS_BACKGROUND = element("IS_BACKGROUND")


class History(Struct):
    """The frames since the last key frame, as far as later ones can use them."""

    pictures: tuple[Picture, ...] = zeros(0)
    """The pool of pictures, kept or not. Memory is reused, since fresh pages are slow to touch."""
    picture_count: int
    last_orders: Span[int] = zeros(DISPOSABLE + 1)
    forerunners: Span[int] = zeros(DISPOSABLE + 1)
    """For a new frame of each layer, the order (POC) of its last forerunner, and their count."""
    inheritance: Inheritance = zeros()

    def add_picture(self) -> None:
        self.update(pictures=(*self.pictures, Picture()), picture_count=self.picture_count + 1)

    def take_picture(self, sequence: Sequence) -> Picture:
        if (number := spare_picture(self)) == self.picture_count:
            self.add_picture()
        return sized_picture(self, number, sequence)


@dual
def spare_picture(history: History) -> int:
    """The number of the first picture that is free for reuse, or the count if there is none."""
    for number in range(history.picture_count):
        if not (history.pictures[number].lives or history.pictures[number].holders):
            return number
    return history.picture_count


@dual
def sized_picture(history: History, number: int, sequence: Sequence) -> Picture:
    """The picture of that number, which gets its memory when it is first used."""
    picture = history.pictures[number]
    if not picture.planes[0].stride:
        size_picture(picture, sequence)
    return picture


@inline
def _remoteness(picture: Picture, order: int) -> int:
    """Sorts pictures by their distance from `order`, the earlier first where two are as far."""
    return 2 * abs(picture.order - order) + (picture.order > order)


@inner
def _nearest(history: History, canvas: Canvas, side: int, layer: int) -> int:
    """The number of the nearest kept picture up to `layer` that is not in the list yet, or NONE.

    `side` is -1 for earlier pictures, 1 for later ones and 0 for both.
    """
    order, best, least = canvas.picture.order, NONE, 1 << 62
    for number in range(history.picture_count):
        each = history.pictures[number]
        fits = each.lives > 0 and each.layer <= layer and (each.order - order) * side >= 0
        for index in range(canvas.reference_count):
            fits = fits and canvas.references[index].order != each.order
        if fits and _remoteness(each, order) < least:
            best, least = number, _remoteness(each, order)
    return best


@inner
def _refer_to(history: History, canvas: Canvas, number: int) -> None:
    if number != NONE and canvas.reference_count < MOST_REFERENCES:
        references: Any = canvas.references
        references[canvas.reference_count] = history.pictures[number]
        distance = canvas.picture.order - history.pictures[number].order
        distance = clamp(distance, -MOST_DISTANCE, MOST_DISTANCE)
        canvas.picture.distances[canvas.reference_count] = distance
        if history.pictures[number].lives & FOR_GOOD:
            canvas.background = canvas.reference_count
        canvas.reference_count += 1


@inline
def _end_with_background(history: History, canvas: Canvas) -> None:
    for number in range(history.picture_count):
        if history.pictures[number].lives & FOR_GOOD and canvas.background == NONE:
            canvas.reference_count = min(canvas.reference_count, MOST_REFERENCES - 1)
            _refer_to(history, canvas, number)


@kernel
def _choose_references(history: History, canvas: Canvas, is_key: int) -> bool:
    """List the nearest earlier picture, the nearest later one, and then others by distance.

    Those others are of the frame's layer or below. Returns False if no picture is earlier.
    """
    picture = canvas.picture
    canvas.reference_count = picture.ready[0] = picture.rows_read[0] = 0
    canvas.background = NONE
    for index in range(MOST_REFERENCES):
        picture.distances[index] = 0
    if is_key:
        return True
    highest = picture.layer if uses(canvas.sequence, TEMPORAL_LAYERS) else DISPOSABLE
    earlier = _nearest(history, canvas, -1, highest)
    if earlier == NONE or history.pictures[earlier].order == picture.order:
        return False
    _refer_to(history, canvas, earlier)
    _refer_to(history, canvas, _nearest(history, canvas, 1, highest))
    for _ in range(1, MOST_REFERENCES):
        _refer_to(history, canvas, _nearest(history, canvas, 0, picture.layer))
    if picture.distances[1] >= 0:
        _end_with_background(history, canvas)
    return True


@inner
def code_whether_background(coder: RangeCoder, canvas: Canvas) -> None:
    """A key frame is the background, and another frame of layer 0 says whether it is."""
    if not uses(canvas.sequence, BACKGROUND) or canvas.picture.layer:
        canvas.is_background = 0
    elif canvas.reference_count:
        canvas.is_background = code_raw(coder, IS_BACKGROUND, 1, canvas.is_background)
    else:
        canvas.is_background = 1


@dual
def begin_frame(history: History, canvas: Canvas, header: FrameHeader, picture: Picture) -> bool:
    """Point the canvas at a picture and its references. False if the frame's order is invalid."""
    last = 0 if starts_afresh(header) else history.last_orders[header.layer]
    picture.order, picture.layer = last + header.order_change, header.layer
    canvas.forerunners = 0 if starts_afresh(header) else history.forerunners[header.layer]
    canvas.qp, canvas.is_kept = header.qp, LIVES[header.layer] > 0
    canvas.picture, canvas.cells = picture, picture.cells
    return _choose_references(history, canvas, starts_afresh(header))


@dual
def keep_frame(history: History, canvas: Canvas) -> None:
    """Keep the canvas's picture, and age the others of its layer. A key frame drops all others."""
    picture = canvas.picture
    for number in range(history.picture_count):
        each = history.pictures[number]
        if each.lives and not canvas.reference_count:
            each.lives = 0
        elif each.lives % FOR_GOOD and each.layer == picture.layer:
            each.lives -= 1
        if canvas.is_background:
            each.lives %= FOR_GOOD
    picture.lives = LIVES[picture.layer] + FOR_GOOD * canvas.is_background
    is_layered = canvas.sequence.tools & TEMPORAL_LAYERS and canvas.reference_count
    for layer in range(picture.layer if is_layered else 0, DISPOSABLE + 1):
        history.last_orders[layer] = picture.order
        history.forerunners[layer] = history.forerunners[layer] + 1 if canvas.reference_count else 1


@kernel
def hold_pictures(canvas: Canvas, change: int) -> None:
    """Pin the frame's picture and references against reuse with 1, or release them with -1."""
    canvas.picture.holders += change
    for index in range(canvas.reference_count):
        canvas.references[index].holders += change
