"""lqv info"""

import json
from collections.abc import Iterator
from typing import Annotated, Any

import typer

from bitstream.limits import MAX_PIXELS
from pipelines.cli.options import AsJson, MaxPixels
from pipelines.cli.terminal import CONCEALED, printable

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
    source: Annotated[str, typer.Argument(metavar="FILE", help="An .lqv file, or - for a pipe.")],
    as_json: AsJson = False,
    max_pixels: MaxPixels = MAX_PIXELS,
) -> None:
    """Describe an .lqv file and verify its checksums."""
    from pipelines.lqv.survey import survey

    facts = survey(source, max_pixels)
    if as_json:
        print(json.dumps(facts, indent=2))
    else:
        for label, text in [*_lines(facts).items(), *_extras(facts)]:
            if text:
                print(printable(f"{label:<10}{text}"))
    if facts["damage"]:
        raise typer.Exit(CONCEALED)


def _lines(facts: dict[str, Any]) -> dict[str, str]:
    display = {
        "turned {rotation} degrees counter-clockwise": facts["rotation"],
        "mirrored": facts["mirrored"],
        "pixel aspect {pixel_aspect}": facts["pixel_aspect"] != "1",
        "interlaced, {field_order}": facts["field_order"] != "progressive",
    }
    return {
        "format": f"lqv {facts['format']}",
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
