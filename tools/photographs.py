"""Openly licensed photographs to train on, from Debian's packages. docs/training.md credits them.

They are fetched with `apt-get download`, which needs no root, and are kept in lqv's cache.
"""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

FOLDER = Path.home() / ".cache" / "lqv-training"


class Package(NamedTuple):
    name: str
    pattern: str
    is_free: Callable[[str], bool]
    """By a file's name. Pictures under a share-alike licence are left out."""


def _is_public_domain(name: str) -> bool:
    share_alike = ("bwerner", "myrabella", "dmottl", "mfield", "lava5")
    return "-" not in name and not name.startswith(share_alike)


def _needs_only_credit(name: str) -> bool:
    return not any(author in name for author in ("Nerlich", "Klootwijk", "Bolly"))


PACKAGES = (
    Package("endless-sky-data", "usr/share/games/endless-sky/images/land/*.jpg", _is_public_domain),
    Package("lomiri-wallpapers-16.04", "usr/share/backgrounds/*.jpg", _needs_only_credit),
)


def _fetch(package: Package, target: Path) -> None:
    if not (shutil.which("apt-get") and shutil.which("dpkg-deb")):
        sys.exit(
            f"{package.name} is fetched with apt-get: without it, put its pictures in {target}"
        )
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=target.parent) as name:
        scratch = Path(name)
        subprocess.run(["apt-get", "download", package.name], cwd=scratch, check=True)
        subprocess.run(["dpkg-deb", "-x", *scratch.glob("*.deb"), scratch / "all"], check=True)
        next(scratch.glob(f"all/{package.pattern}")).parent.rename(target)


def photographs() -> list[Path]:
    found: list[Path] = []
    for package in PACKAGES:
        if not (folder := FOLDER / package.name).exists():
            _fetch(package, folder)
        found += sorted(path for path in folder.glob("*.jpg") if package.is_free(path.name))
    return found
