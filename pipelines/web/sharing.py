"""A page that plays a clip: one file that stands alone, or a folder for a web server."""

import errno
import gzip
import io
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO
from urllib.parse import quote

import jinja2

from bitstream.errors import SettingError
from pipelines.addresses import scheme_of
from pipelines.files import Place, Source, name_of, open_output, path_of
from pipelines.outputs import check_output, replacing
from pipelines.web.packing import ENCODING, packed
from pipelines.web.playable import Playable, playable
from pipelines.web.script import linked, player_script

PAGE, SCRIPT = "index.html", "lqv.js"
PAGE_SUFFIXES = (".html", ".htm")


@dataclass(frozen=True)
class Shared:
    size: int
    """The bytes that were written."""
    damage: list[str]


def share(
    source: Source | None,
    target: Place,
    *,
    folder: bool = False,
    audio: bool = True,
    metadata: bool = True,
    overwrite: bool = False,
) -> Shared:
    """Write an HTML file that plays an .lqv file in a browser, or with None the bare player.

    With `folder`, the target is a folder for a web server, and gets a page, a script and the clip.
    """
    path = path_of(target)
    origin = None if source is None else path_of(name_of(source) if scheme_of(source) else source)
    name = _legible(origin.stem) if origin else "video"
    if not folder:
        outputs = [_checked_page(path)] if path else []
    elif path:
        outputs = [path / PAGE, path / SCRIPT] + [path / f"{name}.lqv"] * (source is not None)
    else:
        raise SettingError("--folder needs the name of a folder")
    with ExitStack() as stack:
        if folder and path:
            stack.enter_context(_folder(path))
        for output in outputs:
            check_output(output, overwrite, [origin] if origin else [])
        clip = None if source is None else stack.enter_context(playable(source, audio, metadata))
        if folder:
            size = _write_folder(outputs, clip, name, overwrite)
        else:
            size = _write_alone(target, clip, name, overwrite)
    return Shared(size, clip.damage if clip else [])


def _write_alone(target: Place, clip: Playable | None, name: str, overwrite: bool) -> int:
    script = gzip.compress(player_script().encode(), mtime=0)
    page = "\ufeff" + _page(clip, name, unpacker=linked("unpack.js"))
    with open_output(target, overwrite) as file:
        size = file.write(page.encode(ENCODING))
        size += sum(map(file.write, packed("player", io.BytesIO(script))))
        return size + (sum(map(file.write, packed("clip", clip.file))) if clip else 0)


def _write_folder(outputs: list[Path], clip: Playable | None, name: str, overwrite: bool) -> int:
    """No file takes its place until all are whole."""
    page = _page(clip, name, address=quote(outputs[-1].name) if clip else None, script=SCRIPT)
    contents: list[BinaryIO] = [io.BytesIO(text.encode()) for text in (page, player_script())]
    contents += [clip.file] if clip else []
    size = 0
    with ExitStack() as stack:
        for output, content in zip(outputs, contents, strict=True):
            with stack.enter_context(replacing(output, overwrite)).open("wb") as file:
                shutil.copyfileobj(content, file)
                size += file.tell()
    return size


def _page(clip: Playable | None, name: str, address: str | None = None, **scripts: str) -> str:
    if clip is None:
        return _render("lqv player", {"picker": ""}, **scripts)
    attributes = {"picker": "", "src": address, "name": name, "notice": clip.notice}
    if not address:  # So that the page can tell whether all of it has arrived.
        attributes["data-size"] = str(clip.file.seek(0, os.SEEK_END))
        clip.file.seek(0)
    return _render(clip.title or name, attributes, **scripts)


def live_page() -> str:
    """The page of `lqv serve`, whose stream has the page's own address."""
    return _render("lqv live", {"live": "", "autoplay": "", "src": "./"}, script=SCRIPT)


def _render(title: str, attributes: Mapping[str, str | None], **scripts: str) -> str:
    text = Path(__file__).with_name("page.html.j2").read_text(encoding="utf-8")
    template = jinja2.Template(text, autoescape=True, trim_blocks=True)
    return template.render(title=title, attributes=attributes, **scripts)


def _checked_page(path: Path) -> Path:
    is_special = path.exists() and not path.is_file()
    if path.suffix.lower() not in PAGE_SUFFIXES and not is_special:
        raise SettingError(f"a browser takes {path} for a page only if its name ends in .html")
    return path


def _legible(name: str) -> str:
    """A file's name need not be valid Unicode."""
    return os.fsencode(name).decode(errors="replace")


@contextmanager
def _folder(path: Path) -> Iterator[None]:
    """Made if it is missing, and then removed again if nothing comes of it."""
    if path.is_file():
        raise NotADirectoryError(errno.ENOTDIR, "Is a file, not a folder", str(path))
    is_new = not path.exists()
    path.mkdir(exist_ok=True)
    try:
        yield
    finally:
        if is_new and not any(path.iterdir()):
            path.rmdir()
