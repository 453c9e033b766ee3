from codec.hybrid.tools import TOOLS, tools_after, tools_from_bytes
from pipelines import read_packets
from tests.fuzz.campaign import fuzz
from tests.fuzz.seeds import _frozen


def test_every_later_tool_has_a_frozen_seed():
    used = 0
    for _, stream in _frozen():
        packet, *_ = read_packets(stream)
        for record in packet.header.stages:
            used |= tools_from_bytes(record.attachment) if record.name == "hybrid" else 0
    assert [tool for tool in tools_after(1) if not used & TOOLS[tool].flag] == []


def test_mutated_streams_cause_no_crash_hang_or_bad_index(tmp_path):
    outcomes = fuzz(tmp_path, 600, quick=True)
    assert outcomes.total() == 600
    # All three, or the mutations would be stopping at the checksums or missing the headers.
    assert min(outcomes[name] for name in ("decoded", "concealed", "refused")) >= 10
