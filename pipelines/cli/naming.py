"""Which of the names given to `lqv encode` are inputs, and what each one's output is called."""

import errno
import glob
import mimetypes
import os
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from bitstream.chunks import MAGIC
from bitstream.errors import SettingError
from pipelines.addresses import device_of, scheme_of, without_secrets
from pipelines.files import STANDARD_STREAM, path_of
from pipelines.jobs.work_folder import is_work_folder
from pipelines.media.numbered import Numbering
from pipelines.media.writing.writer import MOVIE_SUFFIXES, SUFFIXES
from pipelines.notices import notices
from pipelines.outputs import UNFINISHED
from pipelines.reader import RAW_SUFFIXES

MANY = "to encode several videos, add --out-dir FOLDER"


def target_among(names: list[str]) -> str:
    """The output of a call with one input: the second name, or else one beside the first."""
    if len(names) > 2:
        raise SettingError(f"encode takes IN and OUT.lqv, not {len(names)} names; {MANY}")
    if Path(names[0]).is_dir():
        advice = "Is a directory; to encode its videos, add --out-dir FOLDER"
        raise IsADirectoryError(errno.EISDIR, advice, names[0])
    if len(names) == 1:
        return str(Path(names[0]).with_name(_stem(names[0]) + ".lqv"))
    check_lqv_name(names[1], "encode", f"; {MANY}")
    return names[1]


def check_lqv_name(name: str, command: str, advice: str = "") -> None:
    if (target := path_of(name)) and _is_video(target):
        raise SettingError(f"{target} is a video, and never taken for the output{advice}")
    if target and target.suffix.lower() in SUFFIXES:
        raise SettingError(f"{command} writes an .lqv file, so {target} would be misnamed")


def sources_for(folder: Path, names: list[str]) -> dict[str, Path]:
    """Each input, with the place within `folder` for its output. Folders are mirrored there."""
    sources: dict[str, Path] = {}
    for name in (names := expanded(names)):
        if not Path(name).is_dir():
            sources.setdefault(name, Path())
            continue
        top = Path(Path(name).resolve().name if len(names) > 1 else "")
        for path in _videos_in(Path(name), folder):
            sources.setdefault(str(path), top / path.parent.relative_to(name))
    return sources


def possible_names(source: str, place: Path) -> tuple[Path, Path]:
    """For its output, without a number and .lqv: without the input's extension, and with it."""
    return place / _stem(source), place / (_stem(source) + Path(source).suffix)


def first_names(places: dict[str, Path]) -> dict[str, Path]:
    """By input. Those whose names are alike but for their extensions keep these."""
    names = {source: possible_names(source, place) for source, place in places.items()}
    counts = Counter(str(short).casefold() for short, _ in names.values())
    return {
        source: short if counts[str(short).casefold()] == 1 else long
        for source, (short, long) in names.items()
    }


def files_in(folder: Path, passed_over: Path | None = None) -> Iterator[Path]:
    """In order, and without what is hidden or is the work of an encode."""

    def fail(error: OSError) -> None:
        raise error

    for root, folders, files in os.walk(folder, onerror=fail):
        folders[:] = sorted(
            name
            for name in folders
            if not name.startswith(".")
            and not is_work_folder(Path(root, name))
            and Path(root, name).resolve() != passed_over
        )
        yield from (Path(root, name) for name in sorted(files) if not name.startswith("."))


def _videos_in(folder: Path, outputs: Path) -> list[Path]:
    files = list(files_in(folder, outputs.resolve()))
    if folder.resolve() == outputs.resolve():
        files = [path for path in files if path.suffix.lower() != ".lqv"]
    if not (videos := [path for path in files if _moves(path)]):
        raise SettingError(f"there is no video in {folder}")
    if others := Counter(path.suffix or path.name for path in set(files) - set(videos)):
        kinds = ", ".join(f"{count} {kind}" for kind, count in sorted(others.items()))
        notices.warning("%s: passing over what is no video: %s", folder, kinds)
    return videos


def _moves(path: Path) -> bool:
    """Whether a file that was not named is a video. Pictures and sound are not."""
    suffix = path.suffix.lower()
    if not path.is_file() or suffix == UNFINISHED:
        return False
    if suffix in (".lqv", ".gif", ".y4m", ".yuv", *MOVIE_SUFFIXES) or _kind(path) == "video":
        return True
    return _kind(path) not in ("image", "audio") and suffix not in SUFFIXES and _has_video(path)


def expanded(names: list[str]) -> list[str]:
    """Windows' shells leave a pattern to the program."""
    matches = ([name] if Path(name).exists() else sorted(glob.glob(name)) for name in names)
    return [each for name, found in zip(names, matches, strict=True) for each in found or [name]]


def _stem(source: str) -> str:
    path = Path(source)
    if source == STANDARD_STREAM or device_of(source) or scheme_of(source):
        name = without_secrets(source)
        raise SettingError(f"{name} has no name to go by: name the output, as in {name} a.lqv")
    if not path.exists() and (numbering := Numbering.of(path)):
        return numbering.before.rstrip("-_. ") or path.absolute().parent.name or "pictures"
    return path.stem


def _is_video(path: Path) -> bool:
    """By its name or, since any name may be given, by its content."""
    if not path.is_file() or path.suffix.lower() == ".lqv":
        return False
    with path.open("rb") as file:
        if MAGIC.startswith(file.read(len(MAGIC))):
            return False
    is_known = path.suffix.lower() in (*SUFFIXES, *RAW_SUFFIXES)
    return is_known or _kind(path) in ("video", "audio", "image") or _has_video(path)


def _kind(path: Path) -> str:
    return (mimetypes.guess_type(path.name)[0] or "").partition("/")[0]


def _has_video(path: Path) -> bool:
    from pipelines.media.reading.ffmpeg_input import has_video

    return has_video(path)
