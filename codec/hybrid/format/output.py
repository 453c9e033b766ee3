"""From the filtered picture to the frame that the user sees, and to a reference with margins."""

from codec.dsp.plane import extend_rows, round_row, sample_at
from codec.hybrid.format.canvas import Canvas, shift_x, shift_y
from codec.hybrid.format.filters.bands import band_of
from codec.hybrid.format.filters.chain import ROWS_BEHIND
from codec.kernels import inner


@inner
def _give_out(canvas: Canvas, plane: int, start: int, end: int) -> None:
    across, down = shift_x(canvas, plane), shift_y(canvas, plane)
    width, height = (canvas.output_width + across) >> across, (canvas.output_height + down) >> down
    luma_size = canvas.output_width * canvas.output_height
    offset = luma_size + (plane - 1) * width * height if plane else 0
    for y in range(start, min(end, height)):
        row, at = sample_at(canvas.picture.planes[plane], 0, y), offset + y * width
        if canvas.bit_depth == 8:
            round_row(canvas.output_bytes + at, row, width, 8)
        else:
            round_row(canvas.output_words + at, row, width, canvas.bit_depth)


@inner
def finish_band(canvas: Canvas, row: int) -> None:
    """Finish the rows that the last loop filter has made with the row of roots `row`."""
    for plane in range(canvas.plane_count):
        start, end = band_of(canvas, ROWS_BEHIND, plane, row)
        _give_out(canvas, plane, start, end)
        if canvas.is_kept:
            samples = canvas.picture.planes[plane]
            extend_rows(samples, start, end, samples.width, samples.height)
