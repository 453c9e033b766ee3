"""The decoder as a program of its own, on one thread. `decoder.js` is its host in a browser."""

from typing import Any

import numpy as np

from bitstream.limits import MAX_PIXELS, MAX_SIDE
from codec.hybrid.decoder.details import (
    GAIN_CLASSES,
    ZERO,
    Details,
    Motion,
    classify_groups,
    describe_block,
    group_counts,
)
from codec.hybrid.decoder.steps import (
    DAMAGE,
    Stream,
    parsed_block,
    read_frame,
    reader_on,
    reconstruct_frame,
    start_frame,
)
from codec.hybrid.format.backlog import allocate_backlog
from codec.hybrid.format.block import KINDS
from codec.hybrid.format.intra.prediction import FLAT, MODES, PLANAR
from codec.hybrid.format.references import MOST_KEPT, sized_picture, spare_picture
from codec.hybrid.format.residual.quantizers import choose_quantizer
from codec.hybrid.format.residual.transform import FAMILIES
from codec.hybrid.format.sequence import Sequence, output_size, set_sizes
from codec.hybrid.format.setup import LAYOUTS, complete_canvas, unsized_canvas
from codec.hybrid.format.worker import Worker
from codec.hybrid.tools import ALL_TOOLS, OWN_FILTER
from codec.kernels import Int32, Span, Struct, UInt8, UInt16, allocate, inner, zeros
from codec.kernels.memory import fields_of
from codec.kernels.standalone import Standalone, Target
from codec.motion.vectors import PIXEL

STANDALONE_TOOLS = ALL_TOOLS & ~OWN_FILTER
"""A user's loop filter needs Python."""


class Facts(Struct):
    """What a host can ask about the frame that was decoded last."""

    order: Int32
    due: Int32
    layer: Int32
    qp: Int32
    references: Int32
    later_references: Int32
    blocks: Int32


class Extent(Struct):
    """A plane's size, in samples and in groups."""

    width: Int32
    height: Int32
    columns: Int32
    rows: Int32


class Decoder(Struct):
    stream: Stream = zeros()
    work: Worker
    packet: Span[UInt8]
    packet_room: int
    classes: Span[UInt8]
    facts: Facts = zeros()
    extent: Extent = zeros()
    details: Details = zeros()
    motions: Span[Motion] = zeros(2)


@inner
def open_stream(
    decoder: Decoder, tools: int, width: int, height: int, depth: int, planes: int, x: int, y: int
) -> int:
    """The last three are a row of LAYOUTS. Returns how many samples a frame has."""
    canvas = decoder.work.canvas
    sequence = canvas.sequence
    sequence.tools, sequence.bit_depth = tools, depth
    set_sizes(sequence, width, height, planes, x, y)
    choose_quantizer(sequence)
    allocate_backlog(decoder.work.backlog, sequence)
    complete_canvas(canvas)
    chroma_width, chroma_height = output_size(sequence, 1)
    samples = width * height + (planes - 1) * chroma_width * chroma_height
    canvas.output_bytes = allocate(np.uint8, samples if depth == 8 else 0)
    canvas.output_words = allocate(np.uint16, 0 if depth == 8 else samples)
    decoder.classes = allocate(np.uint8, group_counts(sequence, 0))
    return samples


@inner
def room_for_packet(decoder: Decoder, size: int) -> Span[UInt8]:
    if size > decoder.packet_room:
        decoder.packet, decoder.packet_room = allocate(np.uint8, 2 * size), 2 * size
    return decoder.packet


@inner
def decode_packet(decoder: Decoder, size: int, is_key: int) -> int:
    """Decode the packet in `room_for_packet`. Returns an index into DAMAGE: 0 if intact."""
    stream, work = decoder.stream, decoder.work
    picture = sized_picture(stream.history, spare_picture(stream.history), work.sequence)
    damage = start_frame(stream, work, picture, decoder.packet, size, is_key)
    if not damage:
        read_frame(stream, work)
        reconstruct_frame(work)
    return damage


@inner
def frame_bytes(decoder: Decoder) -> Span[UInt8]:
    return decoder.work.canvas.output_bytes


@inner
def frame_words(decoder: Decoder) -> Span[UInt16]:
    return decoder.work.canvas.output_words


@inner
def frame_facts(decoder: Decoder) -> Facts:
    facts, canvas = decoder.facts, decoder.work.canvas
    facts.order, facts.due = canvas.picture.order, decoder.stream.display.due
    facts.layer, facts.qp = canvas.picture.layer, canvas.qp
    facts.blocks = decoder.work.backlog.block_count
    facts.references, facts.later_references = canvas.reference_count, 0
    for index in range(canvas.reference_count):
        facts.later_references += canvas.picture.distances[index] < 0
    return facts


@inner
def plane_extent(decoder: Decoder, plane: int) -> Extent:
    extent, sequence = decoder.extent, decoder.work.sequence
    extent.width, extent.height = output_size(sequence, plane)
    extent.columns, extent.rows = group_counts(sequence, plane)
    return extent


@inner
def block_details(decoder: Decoder, index: int) -> Details:
    work = decoder.work
    describe_block(decoder.details, decoder.motions, work, parsed_block(work, index))
    return decoder.details


@inner
def block_motion(decoder: Decoder, hypothesis: int) -> Motion:
    """Hypothesis 0 or 1 of the block whose details were asked for last."""
    return decoder.motions[hypothesis]


@inner
def group_classes(decoder: Decoder, plane: int) -> Span[UInt8]:
    """A map of the plane's groups, with each one's index in GAIN_CLASSES."""
    work = decoder.work
    columns, rows = group_counts(work.sequence, plane)
    for index in range(columns * rows):
        decoder.classes[index] = ZERO
    work.backlog.position = 0
    for index in range(work.backlog.block_count):
        classify_groups(decoder.classes, work, parsed_block(work, index), plane)
    return decoder.classes


EXPORTS = (
    *(open_stream, room_for_packet, decode_packet),
    *(frame_bytes, frame_words, frame_facts, plane_extent),
    *(block_details, block_motion, group_classes),
)


def standalone_decoder(target: Target) -> Standalone:
    decoder = Decoder(work=reader_on(unsized_canvas(Sequence(tools=STANDALONE_TOOLS))))
    for _ in range(MOST_KEPT + 1):
        decoder.stream.history.add_picture()
    return Standalone(decoder, EXPORTS, target)


def description() -> dict[str, Any]:
    """The limits, names and records that a host needs, so that it spells none of them itself."""
    undirected = {PLANAR: "planar", FLAT: "flat"}
    return {
        "tools": str(STANDALONE_TOOLS),
        "layouts": LAYOUTS,
        "bitDepths": (8, 10),
        "mostSide": MAX_SIDE,
        "mostPixels": MAX_PIXELS,
        "damage": DAMAGE,
        "kinds": KINDS,
        "intraModes": [undirected.get(mode, f"direction {mode}") for mode in range(MODES)],
        "transforms": FAMILIES,
        "classes": GAIN_CLASSES,
        "vectorUnit": PIXEL,
        "records": {
            each.__name__: list(fields_of(each)) for each in (Facts, Extent, Details, Motion)
        },
    }
