"""From the filtered picture to the frame that the user sees, and to a reference with margins."""

from codec.dsp.plane import extend_rows, round_row, sample_at
from codec.hybrid.format.block import CELL
from codec.hybrid.format.canvas import Picture
from codec.hybrid.format.dither import add_dither, find_ramps, is_dithered
from codec.hybrid.format.filters.bands import band_of
from codec.hybrid.format.filters.chain import ROWS_BEHIND
from codec.hybrid.format.grain import add_grain
from codec.hybrid.format.screen.frames import NO_REPEAT
from codec.hybrid.format.sequence import output_size, uses
from codec.hybrid.format.worker import Worker
from codec.hybrid.tools import GRAIN
from codec.kernels import inner
from codec.kernels.crew import wait_for
from codec.kernels.intrinsics import advance


@inner
def _write_output(work: Worker, picture: Picture, plane: int, start: int, end: int) -> None:
    """Round a plane's rows from `start` to `end` into the output, with luma's grain or dither."""
    canvas = work.canvas
    sequence = canvas.sequence
    width, height = output_size(sequence, plane)
    luma_size = sequence.output_width * sequence.output_height
    offset = luma_size + (plane - 1) * width * height if plane else 0
    for y in range(start, min(end, height)):
        row, at = sample_at(picture.planes[plane], 0, y), offset + y * width
        if plane == 0 and uses(sequence, GRAIN) and canvas.repeated == NO_REPEAT:
            row = work.shown_row
            add_grain(row, canvas.grain, picture.planes[0], y)
        elif plane == 0 and is_dithered(sequence, picture):
            if y % CELL == 0:
                find_ramps(work.is_ramp, sequence, picture.planes[0], y)
            row = work.shown_row
            add_dither(row, work.is_ramp, picture.planes[0], y)
        if sequence.bit_depth == 8:
            round_row(canvas.output_bytes + at, row, width, 8)
        else:
            round_row(canvas.output_words + at, row, width, sequence.bit_depth)


@inner
def finish_band(work: Worker, row: int) -> None:
    """Output and pad the band that the last loop filter has made with the row of roots `row`.

    Its rows then count as ready for the frames that refer to this one.
    """
    canvas = work.canvas
    sequence = canvas.sequence
    for plane in range(sequence.plane_count):
        start, end = band_of(sequence, ROWS_BEHIND, plane, row)
        _write_output(work, canvas.picture, plane, start, end)
        if canvas.is_kept:
            samples = canvas.picture.planes[plane]
            extend_rows(samples, start, end, samples.width, samples.height)
    start, end = band_of(sequence, ROWS_BEHIND, 0, row)
    wait_for(canvas.picture.ready, start, work.pace)
    advance(canvas.picture.ready, end - start)


@inner
def repeat_reference(work: Worker) -> None:
    canvas = work.canvas
    for plane in range(canvas.sequence.plane_count):
        _write_output(work, canvas.references[canvas.repeated], plane, 0, canvas.sequence.height)
