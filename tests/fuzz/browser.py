"""Holds the WebAssembly decoder to the native one, on more mutations than its tests can afford."""

from collections import Counter
from contextlib import contextmanager
from dataclasses import replace
from random import Random

from codec.hybrid.decoder.standalone import STANDALONE_TOOLS
from codec.hybrid.tools import TOOLS, tools_from_bytes, tools_to_bytes
from tests.standalone.streams import PACKETS, runs_of
from tests.standalone.test_browser import ask, mutated, page, played_natively

OTHER_TOOLS_SHARE = 0.15
FLAGS = sorted(each.flag for each in TOOLS.values() if each.flag & STANDALONE_TOOLS)
"""A stream with any other is refused before it reaches the decoder."""


def fuzz_in_browser(count, seed=0):
    """Count the outcomes. Raises AssertionError, naming the case, where the two differ."""
    outcomes = Counter()
    with contextmanager(page.__wrapped__)() as opened:
        for case in range(count):
            random = Random(f"{seed}:{case}")
            name = random.choice([*PACKETS])
            packets = mutated(runs_of(PACKETS[name])[0][1][:10], random)
            if random.random() < OTHER_TOOLS_SHARE:
                packets = _with_a_tool_switched(packets, random)
            outcome = ask(opened, "play", packets)
            assert outcome == played_natively(packets), f"in case {case}, a mutation of {name}"
            outcomes["damaged" if outcome[1] else "decoded"] += 1
    return outcomes


def _with_a_tool_switched(packets, random):
    (record,) = packets[0].header.stages
    tools = tools_from_bytes(record.attachment) ^ random.choice(FLAGS)
    header = replace(packets[0].header, stages=(replace(record, attachment=tools_to_bytes(tools)),))
    return [replace(packet, header=header) for packet in packets]
