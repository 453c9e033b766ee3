"""Recompute the tables and figures of the papers that lqv implements."""

from importlib import import_module

from bitstream.errors import SettingError
from pipelines.reproduce.material import Material
from pipelines.reproduce.report import Report

PAPERS = ("e16", "cache-vq", "fast-search", "quincunx", "hdct", "median")
"""Each has a module here, with `reproduce(material) -> Report`."""


def check_paper(name: str) -> None:
    if name not in PAPERS:
        raise SettingError(f"there is no paper {name!r}; choose from {', '.join(PAPERS)}")


def reproduce_paper(name: str, material: Material) -> Report:
    return import_module(f"{__name__}.{name.replace('-', '_')}").reproduce(material)
