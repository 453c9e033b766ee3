"""Check an installed copy of lqv against the checkout, and code a clip with every chain."""

import io
import json
import subprocess
import sys
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from itertools import product
from pathlib import Path

import codec
from codec.registry import STAGES, stage_class
from pipelines import compare, read_video, write_video
from pipelines.cli import main
from pipelines.web.module import decoder_module

ROOT = Path(__file__).resolve().parents[1]
CLIP = str(ROOT / "testclips" / "realshort.mp4")
FRAMES, SIZE = 3, (96, 72)
LEAST_PSNR = 20


def check_files() -> None:
    installed = Path(codec.__file__).resolve().parents[1]
    assert installed.is_relative_to(Path(sys.prefix).resolve()), f"lqv came from {installed}"
    listing = ["git", "ls-tree", "-r", "--name-only", "HEAD", "bitstream", "codec", "pipelines"]
    names = subprocess.check_output(listing, cwd=ROOT, text=True).splitlines()
    missing = [name for name in names if not (installed / name).exists()]
    assert names and not missing, f"the package lacks {missing}"


def check_command(folder: Path) -> None:
    lqv = Path(sys.executable).with_name("lqv")
    subprocess.run([lqv, "encode", CLIP, "a.lqv", "--frames", "9"], cwd=folder, check=True)
    subprocess.run([lqv, "decode", "a.lqv", "a.mp4"], cwd=folder, check=True)
    with read_video(folder / "a.mp4") as video:
        assert len(list(video)) == 9


def chains() -> list[str]:
    """Each stage alone, and each quantizer with each entropy coder."""
    quantizers, entropy_coders = (
        [name for name in STAGES if stage_class(name).role == role]
        for role in ("quantiser", "entropy coder")
    )
    pairs = product(["dpcm:motion=true"], quantizers, entropy_coders)
    return [*STAGES, "hybrid:quantizer=scalar", "pcm,vq", *map(",".join, pairs)]


def run_quietly(*words: str) -> None:
    with redirect_stdout(io.StringIO()) as said, redirect_stderr(said):
        status = main(words)
    assert status == 0, f"lqv {' '.join(words)}\n{said.getvalue()}"


def check_chain(chain: str, folder: Path) -> None:
    coded, decoded, report = (str(folder / name) for name in ("b.lqv", "b.y4m", "b.json"))
    small = str(folder / "small.y4m")
    with read_video(CLIP, size=SIZE) as video:
        write_video(video.first(FRAMES), small, overwrite=True)
    run_quietly("encode", small, coded, "--pipeline", chain, "--report", report, "--force")
    run_quietly("decode", coded, decoded, "--force")
    with read_video(small) as source, read_video(decoded) as result:
        psnr = compare(source, result, metrics=["psnr"]).figures["psnr_y"]
    reported = json.loads(Path(report).read_bytes())["psnr_y"]
    assert psnr > LEAST_PSNR and abs(psnr - reported) < 0.01, (chain, psnr, reported)


if __name__ == "__main__":
    check_files()
    assert decoder_module().startswith(b"\0asm")
    with tempfile.TemporaryDirectory() as scratch:
        check_command(Path(scratch))
        for text in chains():
            check_chain(text, Path(scratch))
    print(f"{len(chains())} chains work in {sys.prefix}")
