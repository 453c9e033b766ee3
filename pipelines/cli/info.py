"""lqv info"""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from bitstream.errors import LqvError
from bitstream.limits import MAX_PIXELS
from pipelines.cli.options import AsJson, MaxPixels
from pipelines.cli.terminal import CONCEALED, FAILED, explain, printable, say
from pipelines.jobs.resuming import GO_ON
from pipelines.jobs.work_folder import is_work_folder, work_folder_of
from pipelines.outputs import UNFINISHED, unfinished_of

# The common ITU-T H.273 code points.
COLOUR_NAMES = {
    "matrix": {
        0: "RGB",
        1: "BT.709",
        5: "BT.601",
        6: "BT.601",
        8: "YCgCo",
        9: "BT.2020",
        14: "ICtCp",
    },
    "primaries": {1: "BT.709", 5: "BT.601 625", 6: "BT.601 525", 9: "BT.2020", 12: "Display P3"},
    "transfer": {1: "BT.709", 6: "BT.601", 13: "sRGB", 16: "PQ", 18: "HLG"},
}
UNSPECIFIED = 2


def info(
    sources: Annotated[
        list[str], typer.Argument(metavar="FILE...", help=".lqv files, folders, or - for a pipe.")
    ],
    as_json: AsJson = False,
    max_pixels: MaxPixels = MAX_PIXELS,
) -> None:
    """Describe .lqv files and verify their checksums."""
    names = _files_among(sources)
    is_one = len(names) == 1 and names == sources
    found = []
    for name in names:
        try:
            facts = _facts(name, max_pixels)
        except (LqvError, OSError) as error:
            if is_one:
                raise
            say(f"error: {explain(error)}")
            continue
        found.append(facts if is_one else {"file": name} | facts)
        if not as_json:
            print(end="\n" * (len(found) > 1))
            for label, text in [*_lines(found[-1]).items(), *_extras(facts)]:
                if text:
                    print(printable(f"{label:<10}{text}"))
    if as_json:
        print(json.dumps(found[0] if is_one else found, indent=2))
    if len(found) < len(names):
        raise typer.Exit(FAILED)
    if any(facts["damage"] for facts in found):
        raise typer.Exit(CONCEALED)


def _files_among(names: list[str]) -> list[str]:
    from pipelines.cli.naming import expanded, files_in

    files = []
    for name in expanded(names):
        inside = files_in(Path(name)) if os.path.isdir(name) else ()
        files += [str(path) for path in inside if path.suffix.lower() == ".lqv"] or [name]
    return files


def _facts(name: str, max_pixels: int) -> dict[str, Any]:
    from pipelines.lqv.survey import survey

    path = Path(name)
    can_resume = name != "-" and not path.is_dir() and is_work_folder(work_folder_of(path))
    if name != "-" and not path.exists() and (can_resume or (parts := unfinished_of(path))):
        rest = GO_ON if can_resume else f"{parts[0].name} has the frames so far"
        raise LqvError(f"{name}: its encode was interrupted, or is still running; {rest}")
    facts = survey(name, max_pixels)
    facts["interrupted"] |= name.endswith(UNFINISHED) and bool(facts["damage"])
    return facts | {"resumable": can_resume}


def _lines(facts: dict[str, Any]) -> dict[str, str]:
    display = {
        "turned {rotation} degrees counter-clockwise": facts["rotation"],
        "mirrored": facts["mirrored"],
        "pixel aspect {pixel_aspect}": facts["pixel_aspect"] != "1",
        "interlaced, {field_order}": facts["field_order"] != "progressive",
    }
    state = {
        "interrupted: its encode did not reach the end": facts["interrupted"],
        GO_ON: facts["resumable"],
        f"{facts['streams']} streams in a row": facts["streams"] > 1,
    }
    return {
        "file": facts.get("file", ""),
        "format": f"lqv {facts['format']}",
        "state": "; ".join(text for text in state if state[text]),
        "pipeline": ", then ".join([facts["pipeline"], *facts["later_pipelines"]]),
        "video": "{width}x{height} {pixel_format} at {frame_rate} fps".format_map(facts),
        "display": ", ".join(text.format_map(facts) for text in display if display[text]),
        "colour": _colour_text(facts["colour"]),
        "frames": "{frames} ({key_frames} key), {duration:.3f} s from {start:.3f} s".format_map(
            facts
        ),
        "audio": ", ".join(facts["audio"]),
        "size": "{bytes:,} bytes, {kbps:.1f} kb/s, {bpp:.4f} bits per pixel".format_map(facts),
        "of which": "{audio_bytes:,} bytes audio, {container_bytes:,} container".format_map(facts)
        + ", {extras_bytes:,} subtitles and tags".format_map(facts) * bool(facts["extras_bytes"]),
        "decodes": "to {decoded_bytes:,} bytes; info checks only checksums".format_map(facts),
    }


def _extras(facts: dict[str, Any]) -> Iterator[tuple[str, str]]:
    yield "subtitles", ", ".join(facts["subtitles"])
    yield "attached", ", ".join(facts["attachments"])
    yield from (("chapter", "{start:.3f} s {title}".format_map(each)) for each in facts["chapters"])
    yield from (("tag", f"{name}: {value}") for name, value in facts["tags"].items())


def _colour_text(colour: dict[str, Any]) -> str:
    parts = ["full range" if colour["full_range"] else "limited range"]
    for key, names in COLOUR_NAMES.items():
        if colour[key] != UNSPECIFIED:
            parts.append(f"{key} {names.get(colour[key], colour[key])}")
    if colour["mastering_display"] or colour["content_light"]:
        parts.append("HDR metadata")
    return ", ".join(parts)
