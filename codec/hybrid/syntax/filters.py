"""The syntax of a frame's Wiener filters, which follows its last row."""

from codec.bits.range_coder import code_bit, code_unary
from codec.dsp.blocks import clamp
from codec.hybrid.block import CELL
from codec.hybrid.canvas import FEATURES, LUMA_CLASSES, MOST_LUMA_FILTERS
from codec.hybrid.syntax.contexts import CHROMA_FILTERED, FILTER_CHOICE, LUMA_FILTERS, WEIGHT
from codec.hybrid.syntax.tree import code_signed
from codec.hybrid.wiener import MOST_WEIGHT, WEIGHT_BITS
from codec.hybrid.worker import Worker
from codec.kernels import inner


@inner
def _code_weights(work: Worker, number: int) -> None:
    weights = work.canvas.weights + number * FEATURES * CELL
    for i in range(FEATURES):
        weight = code_signed(
            work.coder, WEIGHT + 8 * (i >> 1), 8, weights[i * CELL] >> (16 - WEIGHT_BITS)
        )
        for lane in range(CELL):
            weights[i * CELL + lane] = clamp(weight, -MOST_WEIGHT, MOST_WEIGHT) << (
                16 - WEIGHT_BITS
            )


@inner
def code_filters(work: Worker) -> None:
    """Luma's filters are numbered from 0; U's and V's come after the most that it can have."""
    canvas, coder, choices = work.canvas, work.coder, work.canvas.filter_choices
    count = code_unary(coder, LUMA_FILTERS, MOST_LUMA_FILTERS, canvas.luma_filters)
    canvas.luma_filters = count
    for i in range(LUMA_CLASSES):
        before = choices[i - 1] if i else 0
        if count > 1 and not code_bit(coder, FILTER_CHOICE + (i % 5 == 0), choices[i] == before):
            other = code_unary(
                coder, FILTER_CHOICE + 2, count - 2, choices[i] - (choices[i] > before)
            )
            choices[i] = other + (other >= before)
        else:
            choices[i] = before
    for number in range(count):
        _code_weights(work, number)
    for plane in range(canvas.plane_count - 1):
        is_filtered = code_bit(coder, CHROMA_FILTERED + plane, choices[LUMA_CLASSES + plane] != 0)
        choices[LUMA_CLASSES + plane] = is_filtered * (MOST_LUMA_FILTERS + plane)
        if is_filtered:
            _code_weights(work, MOST_LUMA_FILTERS + plane)
