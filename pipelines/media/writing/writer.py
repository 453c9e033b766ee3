"""Writing frames to the kind of file that its extension names."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from bitstream.errors import SettingError
from codec.frame import Frame
from codec.video_format import VideoFormat
from pipelines.extras import Extras
from pipelines.files import Place, open_output, path_of
from pipelines.media import y4m
from pipelines.media.numbered import ALPHA_CODECS, PICTURE_CODECS, Numbering
from pipelines.media.raw import write_planar
from pipelines.media.writing.uniform import Uniform
from pipelines.notices import name_losses, notices
from pipelines.outputs import check_output, replacing
from pipelines.overlap import Behind
from pipelines.tracks import Audio, Tracks

RAW_SUFFIXES, MOVIE_SUFFIXES, GIF = (".y4m", ".yuv"), (".mkv", ".mp4", ".mov", ".webm"), ".gif"
SUFFIXES = (*RAW_SUFFIXES, *MOVIE_SUFFIXES, GIF, *PICTURE_CODECS)


def write_video(
    frames: Iterable[Frame],
    target: Place,
    *,
    audio: Audio | None = None,
    extras: Extras | None = None,
    overwrite: bool = False,
    from_zero: bool = False,
) -> int:
    """Write a video or pictures of the kind that the name's extension says, and count the frames.

    `-` and an open file without such a name get Y4M. `from_zero` moves the first frame to zero.
    """
    suffix = check_video_output(target, overwrite)
    if not path_of(target) and _suffix_of(target) not in ("", suffix):
        notices.warning("lqv cannot write %s files, so the open file gets Y4M", _suffix_of(target))
    audio, extras = audio or Audio(), extras or Extras()
    beside = [audio, extras.subtitles]
    uniform = Uniform(frames, beside, from_zero, fits_aspect=suffix in (*MOVIE_SUFFIXES, GIF))
    if suffix in MOVIE_SUFFIXES:
        from pipelines.media.writing.ffmpeg_output import write_movie

        with _as_path(target, overwrite) as path:
            write_movie(uniform, uniform.format, path, suffix, audio, extras)
        return uniform.count
    format, silent = uniform.format, _silent(uniform, beside)
    lost = {"audio": bool(audio.tracks)} | dict.fromkeys(extras.kinds(), True)
    if suffix in RAW_SUFFIXES:
        held = y4m.holdable(format) if suffix == ".y4m" or format.layout == "rgb" else format
        if held != format:
            from pipelines.media.pictures.fitting import Fitter

            facts = suffix, format.sampling, held.sampling
            notices.warning("%s cannot hold %s, and gets %s; .mkv keeps it", *facts)
            silent = map(Fitter(held), silent)
        _write_raw(silent, held, target, suffix, overwrite)
        lost["rotation"] = bool(format.rotation or format.mirrored)
        lost["uneven frame times"] = not uniform.is_evenly_timed
        lost["a change of pixel aspect"] = uniform.changes_aspect
    elif suffix == GIF:
        from pipelines.media.writing.stills import write_gif

        with _as_path(target, overwrite) as path:
            lost |= write_gif(silent, format, path)
    else:
        _write_pictures(silent, target, PICTURE_CODECS[suffix], overwrite)
        lost["alpha"] = format.alpha and PICTURE_CODECS[suffix] not in ALPHA_CODECS
    lost["HDR colour"] = format.colour.is_hdr and suffix != ".png"
    name_losses(suffix, [name for name, is_lost in lost.items() if is_lost])
    return uniform.count


def check_video_output(target: Place, overwrite: bool, inputs: Iterable[Path] = ()) -> str:
    """Refuse an output that cannot be written, before any work is done. Gives its extension."""
    suffix = _suffix_of(target)
    if (path := path_of(target)) is None:
        return suffix if suffix in SUFFIXES else ".y4m"
    numbering = Numbering.of(path) if suffix in PICTURE_CODECS else None
    check_output(path, overwrite, inputs := list(inputs))
    for picture in numbering.existing() if numbering else ():
        check_output(picture, overwrite, inputs)
    if suffix in SUFFIXES:
        return suffix
    if path.exists() and not path.is_file():
        return ".y4m"
    known = ", ".join(SUFFIXES)
    raise SettingError(f"cannot tell what to write to {path}: end its name with one of {known}")


def _suffix_of(target: Place) -> str:
    name = path_of(target) or getattr(target, "name", None)
    return Path(name).suffix.lower() if isinstance(name, str | os.PathLike) else ""


@contextmanager
def _as_path(target: Place, overwrite: bool) -> Iterator[Path]:
    """Muxers go back over what they wrote, so an open file gets a copy of the finished whole."""
    if path := path_of(target):
        with replacing(path, overwrite) as temporary:
            yield temporary
        return
    with open_output(target, overwrite) as file, tempfile.TemporaryDirectory() as folder:
        yield (temporary := Path(folder, "video"))
        with temporary.open("rb") as finished:
            shutil.copyfileobj(finished, file)
        file.flush()


def _silent(frames: Iterable[Frame], beside: list[Tracks]) -> Iterator[Frame]:
    for frame in frames:
        for tracks in beside:
            tracks.discard()
        yield frame


def _write_raw(
    frames: Iterator[Frame], format: VideoFormat, target: Place, suffix: str, overwrite: bool
) -> None:
    with open_output(target, overwrite) as file:
        file.write(y4m.pack_header(format) if suffix == ".y4m" else b"")
        marker = y4m.FRAME_MARKER if suffix == ".y4m" else b""
        with Behind(partial(write_planar, file, marker)) as writer:
            for frame in frames:
                writer.put(frame)


def _write_pictures(frames: Iterator[Frame], target: Place, codec: str, overwrite: bool) -> None:
    from pipelines.media.writing.stills import encode_picture

    if (path := path_of(target)) is None or (numbering := Numbering.of(path)) is None:
        data, named = encode_picture(next(frames), codec), path or Path(getattr(target, "name", ""))
        if next(frames, None):
            raise SettingError(
                f"{named} can hold one frame: add --frames 1, "
                f"or number the pictures, as in {named.stem}%04d{named.suffix}"
            )
        with open_output(target, overwrite) as file:
            file.write(data)
        return
    with tempfile.TemporaryDirectory(prefix=".lqv-", dir=path.parent) as folder:
        for number, frame in enumerate(frames, 1):
            Path(folder, numbering.name(number)).write_bytes(encode_picture(frame, codec))
        for picture in Path(folder).iterdir():
            picture.replace(path.with_name(picture.name))
    if stale := len(numbering.existing()) - number:
        notices.warning("%d earlier pictures that match %s were left as they are", stale, path)
