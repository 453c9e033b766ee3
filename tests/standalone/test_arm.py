"""The standalone decoder, built for 64-bit ARM and run by qemu-user."""

import hashlib
import struct
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from llvmlite import binding

from codec.hybrid.decoder.standalone import standalone_decoder
from codec.hybrid.format.setup import LAYOUTS
from codec.hybrid.tools import tools_from_bytes
from codec.kernels.standalone import Target
from codec.threads import thread_count
from tests.programs import need
from tests.standalone.streams import FROZEN, PACKETS, runs_of

ARM, PREFIX = Target("aarch64-unknown-linux-gnu"), "aarch64-linux-gnu"
SYSTEM = Path("/usr", PREFIX)
PIECE = 2048
"""With its request, so much goes through a pipe in one piece."""


@pytest.fixture
def program(tmp_path):
    """Its file, and the address of each function."""
    need("qemu-aarch64")
    need(f"{PREFIX}-ld")
    need(SYSTEM / "lib/ld-linux-aarch64.so.1")
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    machine = binding.Target.from_triple(ARM.triple).create_target_machine(codemodel="small")
    host = binding.parse_assembly(Path(__file__).with_name("host.ll").read_text())
    (tmp_path / "host.o").write_bytes(machine.emit_object(host))
    (tmp_path / "decoder.o").write_bytes(standalone_decoder(ARM).object_file())
    library = [SYSTEM / "lib/libc.so.6", "--dynamic-linker=/lib/ld-linux-aarch64.so.1"]
    subprocess.run([f"{PREFIX}-ld", "host.o", "decoder.o", *library], cwd=tmp_path, check=True)
    symbols = subprocess.check_output([f"{PREFIX}-nm", "--defined-only"], cwd=tmp_path, text=True)
    rows = map(str.split, symbols.splitlines())
    return tmp_path / "a.out", {name: int(address, 16) for address, _, name in rows}


class Emulated:
    def __init__(self, process, addresses):
        self.process, self.addresses = process, addresses

    def call(self, name, *arguments, then=b"", answer_size=0):
        request = struct.pack(f"<{len(arguments) + 1}q", self.addresses[name], *arguments)
        self.process.stdin.write(request.ljust(64, b"\0") + then)
        self.process.stdin.flush()
        self.answer = self.process.stdout.read(answer_size)
        return struct.unpack("<q", self.process.stdout.read(8))[0]

    def decode(self, packet, size):
        room = self.call("room_for_packet", len(packet.data))
        for start in range(0, len(packet.data), PIECE):
            piece = packet.data[start : start + PIECE]
            assert self.call("receive", room + start, len(piece), then=piece) == len(piece)
        assert self.call("decode_packet", len(packet.data), packet.key) == 0
        output = "frame_bytes" if packet.header.format.bit_depth == 8 else "frame_words"
        assert self.call("send", self.call(output), size, answer_size=size) == size
        return self.answer


def hash_of(name, path, addresses):
    groups, pipes = [], {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    for header, packets in runs_of(PACKETS[name]):
        format, tools = header.format, tools_from_bytes(header.stages[0].attachment)
        sampling = format.bit_depth, *LAYOUTS[format.layout]
        with subprocess.Popen(["qemu-aarch64", "-L", SYSTEM, path], **pipes) as process:
            arm = Emulated(process, addresses)
            count = arm.call("open_stream", tools, format.width, format.height, *sampling)
            for packet in packets:
                if packet.key:
                    groups.append({})
                groups[-1][packet.pts] = arm.decode(packet, count * format.dtype.itemsize)
    samples = b"".join(group[pts] for group in groups for pts in sorted(group))
    return hashlib.sha256(samples).hexdigest()


def test_every_conformance_stream_gives_its_frozen_hash(program):
    with ThreadPoolExecutor(thread_count()) as pool:
        hashes = pool.map(lambda name: hash_of(name, *program), PACKETS)
    assert dict(zip(PACKETS, hashes, strict=True)) == FROZEN
