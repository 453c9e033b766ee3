"""Samples from a camera. One fit predicts each, and a second its *spread*: the error's size.

What is coded is a value's rank: 0 for the one nearest to the prediction, 1 for the next nearest,
and so on to both sides in turn.
"""

from codec.bits.range_coder import RangeCoder
from codec.kernels import Int32, Span, Struct, inner, zeros
from codec.kernels.vectors import load, store, where
from codec.lossless.fit import GAIN_BITS, Fit, completed, completed_run, learn, predict, sweep
from codec.lossless.layers import ERROR, FINE, HALF, RUN, Fine, Layers
from codec.lossless.residuals import LARGEST_SPREAD, code_rank

ROUNDING_NOISE = 12
"""Added to a sample's expected error, in sixteenths, so that no sample's gain is boundless."""
SIZES_PERIOD = 4
"""The sizes of errors are learnt from one in so many of the runs that samples are learnt from."""


class Smooth(Struct):
    layers: Layers
    depth: int
    samples: Fit
    sizes: Fit
    chances: Span[Int32]
    sweeps: int
    fitting_period: int
    chosen: Fine = zeros(RUN)
    """-1 for the samples of the run that are smooth, and 0 for the others."""
    spreads: Fine = zeros(RUN)
    fractions: Fine = zeros(RUN)
    ranks: Fine = zeros(RUN)


@inner
def begin_run(smooth: Smooth, column: int, here: Fine) -> None:
    """Sum those features of both fits that are known before the run is coded."""
    predict(smooth.samples, column, here)
    predict(smooth.sizes, 0, here)


@inner
def rank_run(smooth: Smooth, column: int, here: Fine) -> None:
    """For writing: work out for the whole run at once what `read_smooth` does sample by sample."""
    errors, values = here + ERROR * smooth.layers.area, load(here, RUN)
    predictions = load(here - smooth.layers.stride, RUN)
    predictions += completed_run(smooth.samples, column, here)
    predictions = min(max(predictions, 0), ((1 << smooth.depth) - 1) << FINE)
    store(errors, where(load(smooth.chosen, RUN), values - predictions, load(errors, RUN)))
    store(smooth.spreads, min(completed_run(smooth.sizes, 0, here), LARGEST_SPREAD))
    nearest = (predictions + HALF) & -1 << FINE
    distances = where(predictions < nearest, values - nearest, nearest - values) >> FINE
    store(smooth.fractions, abs(predictions - nearest))
    store(smooth.ranks, 2 * abs(distances) + (distances < 0))


@inner
def write_smooth(coder: RangeCoder, smooth: Smooth, start: int, end: int) -> None:
    chances, spreads, fractions = smooth.chances, smooth.spreads, smooth.fractions
    for x in range(start, end):
        code_rank(coder, chances, spreads[x], fractions[x], smooth.ranks[x])


@inner
def read_smooth(
    coder: RangeCoder, smooth: Smooth, column: int, here: Fine, start: int, end: int
) -> None:
    """Read the run's samples from `start` to `end`. A `rise` is a sample less the one above it."""
    above, errors = here - smooth.layers.stride, here + ERROR * smooth.layers.area
    brightest = ((1 << smooth.depth) - 1) << FINE
    rise, last_rise = here[start - 1] - above[start - 1], here[start - 2] - above[start - 2]
    size, last_size = abs(errors[start - 1]), abs(errors[start - 2])
    for x in range(start, end):
        prediction = above[x] + completed(smooth.samples, column, x, rise, last_rise)
        prediction = min(max(prediction, 0), brightest)
        spread = min(completed(smooth.sizes, 0, x, size, last_size), LARGEST_SPREAD)
        nearest = (prediction + HALF) & -1 << FINE
        rank = code_rank(coder, smooth.chances, spread, abs(prediction - nearest), 0)
        # The rank as a signed distance, without branches, which would be mispredicted half the
        # time.
        distance = (rank >> 1 ^ -(rank & 1)) * ((prediction - nearest) >> 63 | 1)
        value = min(max(nearest - (distance << FINE), 0), brightest)
        here[x], errors[x], smooth.spreads[x] = value, value - prediction, spread
        rise, last_rise, size, last_size = value - above[x], rise, abs(value - prediction), size


@inner
def _refit(smooth: Smooth, fit: Fit, column: int, here: Fine) -> None:
    """Learn from a run. A sample counts for less the larger its error, and only if it is smooth."""
    errors = here + ERROR * smooth.layers.area
    for x in range(RUN):
        doubt = smooth.spreads[x] + (0 if fit.of_sizes else abs(errors[x]) >> 1) + ROUNDING_NOISE
        fit.gains[x] = (20 << GAIN_BITS) // doubt if smooth.chosen[x] else 0
    learn(fit, column, here)
    for _ in range(smooth.sweeps):
        sweep(fit, column)


@inner
def end_run(smooth: Smooth, column: int, y: int, here: Fine) -> None:
    if (y + column) % smooth.fitting_period == 0:
        _refit(smooth, smooth.samples, column, here)
        if (y + column) % (SIZES_PERIOD * smooth.fitting_period) == 0:
            _refit(smooth, smooth.sizes, 0, here)
