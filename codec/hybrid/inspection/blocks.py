"""Every choice of a frame's blocks as a NumPy array, by the kernels of the browser's inspector."""

import numpy as np

from codec.dsp.plane import sample_at
from codec.hybrid.decoder.details import NONE, Details, Motion, describe_block, gain_class
from codec.hybrid.format.block import KINDS, LUMA_BITS
from codec.hybrid.format.intra.chroma_from_luma import CHROMA_MODES
from codec.hybrid.format.residual.transform import FAMILIES
from codec.hybrid.format.residual.unit import U_UNIT
from codec.hybrid.format.screen.frames import NO_REPEAT
from codec.hybrid.format.worker import Worker
from codec.kernels import Array2, Span, Struct, allocate, kernel
from codec.motion.vectors import PIXEL

BLOCK = np.dtype(
    [
        *((name, np.int32) for name in ("x", "y", "width", "height", "qp", "bits")),
        ("kind", "U8"),
        ("intra_mode", np.int32),
        ("chroma_mode", "U12"),
        ("candidate", np.int32),
        ("vectors", np.float32, (2, 2)),
        ("references", np.int32, 2),
        ("units", np.int32),
        ("unit_size", np.int32, 2),
        ("unit_modes", np.int32, 4),
        ("transform", "U12", 2),
        ("has_residual", bool, 3),
        ("is_painted", bool, 3),
    ]
)
"""docs/inside.md says what each field holds."""
_UNITS_OF_PLANES = np.array([LUMA_BITS, 1 << U_UNIT, 2 << U_UNIT])


class _Descriptions(Struct):
    details: Span[Details]
    motions: Span[Motion]
    """Two for each block."""


@kernel
def _describe_all(described: _Descriptions, work: Worker) -> None:
    log, details, motions = work.canvas.log, described.details, described.motions
    for index in range(log.block_count):
        describe_block(details[index], motions + 2 * index, work, log.blocks[index])


def _named(names: tuple[str, ...], numbers: np.ndarray) -> np.ndarray:
    return np.array([*names, ""])[numbers]  # NONE picks the last.


def blocks_of(work: Worker, number: int) -> np.ndarray:
    """Those in the log, in coding order. `number` is the frame's, by which references count."""
    canvas, count = work.canvas, work.canvas.log.block_count
    if canvas.repeated != NO_REPEAT:
        return _one_block_of_a_repeat(work, number)
    described = _Descriptions(details=allocate(Details, count), motions=allocate(Motion, 2 * count))
    _describe_all(described, work)
    details, motions = described.details.array, described.motions.array.reshape(count, 2)
    logged, blocks = canvas.log.blocks.array[:count], np.zeros(count, BLOCK)
    for name in ("x", "y", "width", "height", "qp", "bits", "intra_mode", "units"):
        blocks[name] = details[name]
    kind = blocks["kind"] = _named(KINDS, details["kind"])
    is_intra, is_copy = kind == "intra", kind == "copy"
    blocks["chroma_mode"] = _named(CHROMA_MODES, np.where(is_intra, logged["chroma_mode"], NONE))
    blocks["candidate"] = np.where(np.isin(kind, ("merge", "skip")), logged["candidate"], NONE)
    blocks["unit_size"] = np.stack([details["unit_width"], details["unit_height"]], -1)
    has_mode = is_intra[:, None] & (np.arange(4) < details["units"][:, None])
    modes = logged["intra_modes"][:, None] >> 8 * np.arange(4) & 255
    blocks["unit_modes"] = np.where(has_mode, modes, NONE)
    is_used = np.arange(2) < details["hypotheses"][:, None]
    vectors = np.stack([motions["x"], motions["y"]], -1) / PIXEL
    blocks["vectors"] = np.where(is_used[..., None], vectors, np.nan)
    blocks["references"] = np.where(is_used, number - motions["distance"], NONE)
    blocks["vectors"][is_copy, 0] = np.stack([details["copy_x"], details["copy_y"]], -1)[is_copy]
    blocks["references"][is_copy, 0] = number
    blocks["transform"] = _named(FAMILIES, np.stack([details["across"], details["down"]], -1))
    blocks["is_painted"] = details["painted"][:, None] >> np.arange(3) & 1
    blocks["has_residual"] = logged["coded"][:, None] & _UNITS_OF_PLANES
    return blocks


def _one_block_of_a_repeat(work: Worker, number: int) -> np.ndarray:
    canvas, block = work.canvas, np.zeros(1, BLOCK)
    block["width"], block["height"] = work.sequence.output_width, work.sequence.output_height
    block["kind"], block["qp"], block["units"] = "skip", canvas.qp, 1
    block["intra_mode"] = block["candidate"] = block["unit_modes"] = NONE
    block["unit_size"] = work.sequence.output_width, work.sequence.output_height
    block["vectors"][0, 1] = np.nan
    block["references"] = number - int(canvas.picture.distances.array[canvas.repeated]), NONE
    return block


@kernel
def classify_plane(classes: Array2[np.uint8], work: Worker, plane: int) -> None:
    """Set the gain class of each group of the log's levels."""
    levels = work.canvas.log.levels[plane]
    for y in range(classes.shape[0]):
        for x in range(classes.shape[1]):
            classes[y, x] = gain_class(
                work.sequence, sample_at(levels, 4 * x, 4 * y), levels.stride
            )
