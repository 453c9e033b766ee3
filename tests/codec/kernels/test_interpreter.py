"""NUMBA_DISABLE_JIT=1, in processes of their own, against the compiled code in this one."""

import hashlib
import os
import runpy
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import codec
from codec import E16, Dpcm, Frame, Huffman, Hybrid, Lossless, Quincunx
from pipelines import read_video
from tests.conformance.digest import digest, expected

FOLDER = Path(__file__).parent
ROOT = FOLDER.parents[2]
MODULE = "tests.codec.kernels.test_interpreter"
STREAMS = ("hybrid-2-fade-screen.lqv", "dpcm-cache-vq-range.lqv", "dpcm-gain-shape-huffman.lqv")
STEPPED = """\
import numpy as np
from codec.kernels import inner, kernel, span_of
from codec.kernels.vectors import load

@inner
def double(lanes):
    return lanes + lanes

@kernel
def stop(values):
    breakpoint()
    double(min(load(span_of(values) + 1, 2), 2))
    return span_of(values)[4]

stop(np.arange(4, dtype=np.int16))
"""


def interpret(*arguments, **options):
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": str(ROOT)}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, env=environment, capture_output=True, text=True, **options)


def small_clip():
    frames = list(read_video(ROOT / "testclips/city.mkv").first(2))
    format = replace(frames[0].format, width=16, height=8)
    sizes = format.plane_shapes
    return [
        Frame(tuple(p[:y, :x].copy() for p, (y, x) in zip(f.planes, sizes, strict=True)), format, n)
        for n, f in enumerate(frames)
    ]


def results():
    """Hashes of each coder's bytes and decoded samples."""
    frames = small_clip()
    own = runpy.run_path(str(ROOT / "examples/barnes_wall.py"))["BarnesWall"]()
    for packets in map(
        list,
        (
            frames | Hybrid(qp=24, threads=2),
            frames[:1] | Hybrid(qp=12, preset="fast", quantizer=own),
            frames | Quincunx() | Dpcm(E16(), motion=True) | Huffman(),
            frames | Lossless(),
        ),
    ):
        planes = [plane.tobytes() for frame in codec.decode(packets, 2) for plane in frame.planes]
        for parts in [packet.data for packet in packets], planes:
            yield hashlib.sha256(b"".join(parts)).hexdigest()


def test_encoders_and_decoders_give_what_the_compiled_ones_do():
    compiled = subprocess.check_output([sys.executable, "-m", MODULE], cwd=ROOT, text=True)
    interpreted = interpret("-m", MODULE, cwd=ROOT)
    assert interpreted.stdout == compiled, interpreted.stderr
    assert "kernels run as plain Python" in interpreted.stderr


def test_the_toolkit_passes_the_same_tests():
    files = (FOLDER / f"test_{name}.py" for name in ("language", "memory", "vectors", "messages"))
    run = interpret("-m", "pytest", "-q", "-p", "no:cacheprovider", *files)
    assert run.returncode == 0, run.stdout


def test_pdb_steps_from_kernel_to_kernel_and_an_index_out_of_bounds_raises(tmp_path):
    (tmp_path / "stepped.py").write_text(STEPPED)
    steps = 1 + (sys.version_info >= (3, 13))  # Later ones stop on the line of the breakpoint.
    run = interpret(tmp_path / "stepped.py", input=steps * "step\n" + "p lanes\ncontinue\n")
    assert "stepped.py(12)stop()" in run.stdout and "stepped.py(5)double()" in run.stdout
    assert "Vector([1, 2], int16)" in run.stdout
    assert 'stepped.py", line 13, in stop' in run.stderr
    assert run.stderr.endswith("IndexError: index 4 is out of bounds for length 4\n")


if __name__ == "__main__":
    for name in STREAMS:
        assert digest(name) == expected()[name]["decoded"], name
    print(*results())
