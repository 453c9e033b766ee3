"""The public interface as text: lines that name a thing, and the words that callers rely on.

`name@2` is an argument that may also be given third, and `needs(...)` says what must be given.
`python -m tests.interface` appends what is new to interface.txt. It never changes a line.
"""

import inspect
import re
from enum import Enum
from importlib import import_module
from pathlib import Path

import typer

import bitstream
import codec
import codec.groups
import pipelines
from codec.options import options_of
from codec.registry import STAGES, stage_class
from pipelines.cli.app import COMMANDS

PINNED = Path(__file__).with_name("interface.txt")
PACKAGES = (bitstream, codec, codec.groups, pipelines)
NOT_BUILT_BY_USERS = {
    "pipelines.Copied",
    "pipelines.FrameWriter",
    "pipelines.LqvFile",
    "pipelines.VideoSource",
}
MEMBERS = {
    "codec.Codebook": "from_bytes load to_bytes",
    "codec.Colour": "is_hdr",
    "codec.Filter": "apply needs_blocks output_format restore",
    "codec.Frame": "from_array time to_array to_rgb with_planes",
    "codec.groups.HybridQuantizer": "choose code",
    "codec.LoopFilter": "apply",
    "codec.Quantizer": (
        "bits block_kinds check_input columns has_memory on_pixels quantize reconstruct"
    ),
    "codec.VideoFormat": "dtype peak plane_shapes",
    "pipelines.Experiment": "load run",
    "pipelines.FrameWriter": "__enter__ close write",
    "pipelines.LqvFile": "__enter__ __getitem__ __len__ close index_at",
    "pipelines.Results": "bd_rate curve load write",
    "pipelines.VideoSource": "__enter__ close first",
}


def current():
    return dict(_names()) | dict(_stages()) | dict(_commands())


def pinned():
    things = {}
    for line in PINNED.read_text(encoding="utf-8").splitlines():
        thing, _, words = line.partition(":")
        things.setdefault(thing, []).extend(words.split())
    return things


def lacking(wanted, found):
    """Whatever is in `wanted` and not in `found`."""
    things = [thing for thing in wanted if thing not in found]
    shared = [thing for thing in wanted if thing in found]
    return things + [f"{t}: {w}" for t in shared for w in wanted[t] if not _has(found[t], w)]


def _has(words, word):
    """A command that needs fewer arguments than it did still takes every call that it took."""
    counts = [int(w[6:-1]) for w in (word, *words) if re.fullmatch(r"needs\(\d+\)", w)]
    return word in words or (re.fullmatch(r"needs\(\d+\)", word) and min(counts[1:]) < counts[0])


def _names():
    for package in PACKAGES:
        for name in package.__all__:
            label, thing = f"{package.__name__}.{name}", getattr(package, name)
            yield label, [] if label in NOT_BUILT_BY_USERS else _describe(thing)
            for member in MEMBERS.get(label, "").split():
                yield f"{label}.{member}", _describe(getattr(thing, member))


def _describe(thing):
    if inspect.isclass(thing) and issubclass(thing, Exception):
        return [base.__name__ for base in thing.__mro__[1:-2]]
    if inspect.isclass(thing) and issubclass(thing, Enum):
        return [f"{member.name}={member.value}" for member in thing]
    if not callable(thing):
        return []
    parameters = [p for p in inspect.signature(thing).parameters.values() if p.name != "self"]
    required = [p.name for p in parameters if p.default is p.empty and p.kind != p.VAR_KEYWORD]
    return [f"needs({','.join(required)})"] + [
        f"{p.name}@{place}" if p.kind == p.POSITIONAL_OR_KEYWORD else p.name
        for place, p in enumerate(parameters)
    ]


def _stages():
    for name in (name for name, entry in STAGES.items() if isinstance(entry, str)):
        yield f"stage {name}", []
        for key, option in options_of(stage_class(name)).items():
            limits = ["{:.12g}..{:.12g}".format(*option.within)] if option.within else []
            yield f"stage {name} {key}", [*map(str, option.choices or ()), *limits]


def _commands():
    for name in COMMANDS:
        app = typer.Typer(add_completion=False)
        app.command()(getattr(import_module(f"pipelines.cli.{name}"), name))
        parameters = typer.main.get_command(app).params
        flags = [f for p in parameters for f in (*p.opts, *p.secondary_opts) if f.startswith("-")]
        arguments = [p for p in parameters if not p.opts[0].startswith("-")]
        required = sum(p.required for p in parameters)
        yield f"lqv {name}", [f"needs({required})", f"arguments({len(arguments)})", *flags]


if __name__ == "__main__":
    known = pinned()
    with PINNED.open("a", encoding="utf-8") as file:
        for thing, words in sorted(current().items()):
            added = [word for word in words if word not in known.get(thing, ())]
            if added or thing not in known:
                print(f"{thing}:", *added, file=file)
