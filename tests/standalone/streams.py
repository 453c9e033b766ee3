"""The conformance streams that a standalone decoder must play: those of the hybrid alone."""

from itertools import groupby
from operator import attrgetter

from pipelines import read_packets
from tests.conformance.digest import STREAMS, expected


def _of_the_hybrid():
    for name in expected():
        packets = list(read_packets(STREAMS / name, strict=True))
        if {record.name for packet in packets for record in packet.header.stages} == {"hybrid"}:
            yield name, packets


PACKETS = dict(_of_the_hybrid())
FROZEN = {name: expected()[name]["decoded"]["samples"] for name in PACKETS}


def runs_of(packets):
    """Each header with its packets."""
    return [(header, list(run)) for header, run in groupby(packets, attrgetter("header"))]
