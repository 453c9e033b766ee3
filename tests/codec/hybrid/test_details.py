"""What the browser's inspector is told of a screen, against what the reference decoder reads."""

import numpy as np

from codec.hybrid.decoder.details import NONE, Details, Motion, describe_block
from codec.hybrid.decoder.steps import Stream, parsed_block, read_frame, reader_on, start_frame
from codec.hybrid.format.setup import blank_canvas, sequence_of
from codec.hybrid.tools import tools_from_bytes
from codec.kernels import Span, Struct, kernel, span_of, zeros
from pipelines import read_packets
from tests.conformance.digest import STREAMS
from tests.reference import decoder as reference


class Answer(Struct):
    details: Details = zeros()
    motions: Span[Motion] = zeros(2)


@kernel
def read_key_frame(stream, work, picture, data):
    start_frame(stream, work, picture, span_of(data), data.shape[0], 1)
    read_frame(stream, work)


@kernel
def describe(answer, work, index):
    describe_block(answer.details, answer.motions, work, parsed_block(work, index))


def test_a_block_tells_its_copy_and_its_painted_planes():
    packet, *_ = read_packets(STREAMS / "hybrid-2-screen-yuv420p.lqv")
    format, attachment = packet.header.format, packet.header.stages[0].attachment
    sequence = sequence_of(format, tools_from_bytes(attachment))
    stream, work = Stream(), reader_on(blank_canvas(sequence))
    picture = stream.history.take_picture(work.sequence)
    read_key_frame(stream, work, picture, np.frombuffer(packet.data, np.uint8))

    (frame,), answer = reference.frames_of([packet.data], format, attachment), Answer()
    assert any(b.copy for b in frame.blocks) and any(0 in b.painted for b in frame.blocks)
    for index, block in enumerate(frame.blocks):
        describe(answer, work, index)
        details, is_coded = answer.details, any(u.coded for u in block.units if u.plane == 0)
        assert (details.copy_x, details.copy_y) == (block.copy or (0, 0))
        assert details.painted == sum(1 << plane for plane in block.painted)
        assert (details.across != NONE) == (is_coded and 0 not in block.painted)
        assert details.hypotheses == 0
