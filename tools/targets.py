"""Where the trainers write. Stored files need the shipped tables, so none is ever replaced."""

import sys
from argparse import ArgumentParser
from pathlib import Path


def check_new(path: Path) -> Path:
    if path.exists():
        sys.exit(f"{path} exists, and stored files may need it as it is: name another place")
    return path


def table_named_in_arguments(description: str | None, suffix: str = ".npy") -> Path:
    parser = ArgumentParser(description=description)
    parser.add_argument("file", type=Path, help=f"the {suffix} file to make")
    return parser.parse_args().file.with_suffix(suffix)
