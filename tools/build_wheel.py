"""Builds this platform's wheel, with the kernels compiled: `python -m tools.build_wheel FOLDER`."""

import re
import subprocess
import sys
import sysconfig
from pathlib import Path
from tempfile import TemporaryDirectory

from codec.hybrid.decoder.standalone import standalone_decoder
from codec.kernels import cache
from codec.kernels.ahead import compile_all
from codec.kernels.machine import common_processors
from codec.kernels.standalone import WASM

ROOT = Path(__file__).resolve().parents[1]


def run(*words: object) -> None:
    subprocess.run([sys.executable, "-m", *map(str, words)], check=True, stdout=subprocess.DEVNULL)


def main(target: Path) -> None:
    target.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory() as scratch:
        run("build", "--quiet", "--outdir", scratch, ROOT)
        run("wheel", "unpack", "--dest", scratch, *Path(scratch).glob("*.whl"))
        (description,) = Path(scratch).glob("*/*.dist-info/WHEEL")
        tree = description.parents[1]
        shipped = tree / cache.SHIPPED.relative_to(ROOT)
        shipped.mkdir()
        for name, program in compile_all(common_processors()).items():
            cache.write(shipped / name, program)
        decoder = standalone_decoder(WASM)
        cache.write(shipped / decoder.name, decoder.object_file())
        # The code calls nothing of Python's, so it serves every version.
        platform = re.sub(r"[-.]", "_", sysconfig.get_platform())
        text = description.read_text().replace("py3-none-any", f"py3-none-{platform}")
        description.write_text(text.replace("Root-Is-Purelib: true", "Root-Is-Purelib: false"))
        run("wheel", "pack", "--dest-dir", target, tree)
        print(target / f"{tree.name}-py3-none-{platform}.whl")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
