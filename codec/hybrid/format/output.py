"""From the filtered picture to the frame that the user sees, and to a reference with margins."""

from codec.dsp.plane import extend_rows, round_row, sample_at
from codec.hybrid.format.block import CELL
from codec.hybrid.format.canvas import Canvas, Picture, uses
from codec.hybrid.format.dither import add_dither, find_ramps, is_dithered
from codec.hybrid.format.filters.bands import band_of
from codec.hybrid.format.filters.chain import ROWS_BEHIND
from codec.hybrid.format.grain import GRAIN, add_grain
from codec.hybrid.format.screen.frames import NO_REPEAT
from codec.hybrid.format.worker import Worker
from codec.kernels import inner
from codec.kernels.crew import wait_for
from codec.kernels.intrinsics import advance


@inner
def output_size(canvas: Canvas, plane: int) -> tuple[int, int]:
    across, down = (canvas.chroma_shift_x, canvas.chroma_shift_y) if plane else (0, 0)
    return (canvas.output_width + across) >> across, (canvas.output_height + down) >> down


@inner
def _give_out(work: Worker, picture: Picture, plane: int, start: int, end: int) -> None:
    canvas = work.canvas
    width, height = output_size(canvas, plane)
    luma_size = canvas.output_width * canvas.output_height
    offset = luma_size + (plane - 1) * width * height if plane else 0
    for y in range(start, min(end, height)):
        row, at = sample_at(picture.planes[plane], 0, y), offset + y * width
        if plane == 0 and uses(canvas, GRAIN) and canvas.repeated == NO_REPEAT:
            row = work.shown_row
            add_grain(row, canvas.grain, picture.planes[0], y)
        elif plane == 0 and is_dithered(canvas, picture):
            if y % CELL == 0:
                find_ramps(work.is_ramp, picture.planes[0], y)
            row = work.shown_row
            add_dither(row, work.is_ramp, picture.planes[0], y)
        if canvas.bit_depth == 8:
            round_row(canvas.output_bytes + at, row, width, 8)
        else:
            round_row(canvas.output_words + at, row, width, canvas.bit_depth)


@inner
def finish_band(work: Worker, row: int) -> None:
    """Finish the rows that the last loop filter has made with the row of roots `row`."""
    canvas = work.canvas
    for plane in range(canvas.plane_count):
        start, end = band_of(canvas, ROWS_BEHIND, plane, row)
        _give_out(work, canvas.picture, plane, start, end)
        if canvas.is_kept:
            samples = canvas.picture.planes[plane]
            extend_rows(samples, start, end, samples.width, samples.height)
    start, end = band_of(canvas, ROWS_BEHIND, 0, row)
    wait_for(canvas.picture.ready, start)
    advance(canvas.picture.ready, end - start)


@inner
def repeat_reference(work: Worker) -> None:
    canvas = work.canvas
    for plane in range(canvas.plane_count):
        _give_out(work, canvas.references[canvas.repeated], plane, 0, canvas.height)
