"""Where the trainers write. Stored files need the shipped tables, so none is ever replaced."""

import sys
from argparse import ArgumentParser
from pathlib import Path


def check_new(path: Path) -> Path:
    if path.exists():
        sys.exit(f"{path} exists, and stored files may need it as it is: name another place")
    return path


def table_parser(description: str | None, suffix: str = ".npy") -> ArgumentParser:
    parser = ArgumentParser(description=description)
    parser.add_argument(
        "target",
        type=lambda name: Path(name).with_suffix(suffix),
        help=f"the {suffix} file to make",
    )
    return parser
