"""What an output is made from: its input and its settings, in a form that can be compared later."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from pathlib import Path

Recipe = Mapping[str, str]
"""Each key is what a message calls the thing, such as "the input" or "--size"."""
INPUT = "the input"
UNSHOWN = "#"
"""Begins a value that would mean nothing to the user, such as a hash."""
DIGEST_BYTES = 8
MOST_HASHED, SAMPLE = 32 << 20, 64 << 10
"""Bytes: a larger input is hashed in evenly spread samples that add up to about as much."""


def fingerprint(files: Sequence[Path]) -> str:
    """Their sizes and a hash, as if they were one file."""
    sizes = [path.stat().st_size for path in files]
    stride = SAMPLE * max(1, -(-sum(sizes) // MOST_HASHED))
    digest, offset = hashlib.sha256(str(sizes).encode()), 0
    for path, size in zip(files, sizes, strict=True):
        with path.open("rb") as file:
            for place in range(-offset % stride if stride > SAMPLE else 0, size, stride):
                file.seek(place)
                digest.update(file.read(SAMPLE))
        offset += size
    return UNSHOWN + digest.hexdigest()[:32]


def digest_of(value: object) -> bytes:
    """Of what JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).digest()[:DIGEST_BYTES]


def changes(earlier: Recipe, now: Recipe) -> str:
    """Such as "the input and --frames (it was 90) have changed". Empty if nothing has."""
    names = []
    for name in {**now, **earlier}:
        if (was := earlier.get(name)) != now.get(name):
            is_shown = not (was or now[name]).startswith(UNSHOWN)
            names.append(name + f" (it was {was or 'not given'})" * is_shown)
    return " and ".join(names) + f" {'have' if names[1:] else 'has'} changed" * bool(names)
