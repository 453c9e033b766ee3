"""Decodes mutated streams in a process of its own, which dies at the first fault.

Each stream is saved before it is read, so the one that did it survives even a segmentation fault.
"""

import faulthandler
import io
import json
import logging
import pickle
import sys
from collections import Counter
from contextlib import suppress
from pathlib import Path
from random import Random

import numba

from bitstream.errors import FormatError, LqvError, SettingError
from pipelines import load_plugin, open_lqv, read_lqv, write_video
from pipelines.lqv.survey import survey
from pipelines.media.edits import Edits
from pipelines.reader import read_for_export
from pipelines.source import Reading
from tests.conformance.digest import HERE
from tests.fuzz.mutations import mutate, split

MAX_PIXELS = 1 << 15
"""Keeps a mutated size from making one case take as long as thousands."""
HANG_SECONDS = 300
"""Leaves time to compile a kernel that no earlier case reached."""
HYBRID_SHARE = 0.4
OWN_QUANTIZER = "hybrid with a plug-in's quantiser"
OWN_FILTER = "hybrid with a plug-in's loop filter"
SUFFIXES = (".mkv", ".mp4", ".mov", ".webm", ".gif", ".y4m", ".png")


def exercise(stream, path, random, export_share):
    """Read a stream, also saved at `path`, as users do. Gives what came of it."""
    settings = {"threads": random.choice((1, 1, 1, 2)), "inspect": random.random() < 0.1}
    settings["exact"] = random.random() < 0.8
    if random.random() < 0.1:
        with suppress(FormatError):
            survey(path, MAX_PIXELS)
        with suppress(FormatError), open_lqv(path, max_pixels=MAX_PIXELS) as clip:
            clip[clip.index_at(random.random() / 4)]
            clip[-1]
        with suppress(FormatError, SettingError):
            list(read_lqv(path, start=random.random() / 4, max_pixels=MAX_PIXELS))
    if random.random() < export_share:
        _export(path, random)
    try:
        video = read_lqv(
            io.BytesIO(stream), audio=True, extras=True, max_pixels=MAX_PIXELS, **settings
        )
        previous = None
        for frame in video:
            assert previous is None or frame.pts > previous, "timestamps do not rise"
            assert all(plane.max() <= frame.format.peak for plane in frame.planes), "overflow"
            previous = frame.pts
    except FormatError:
        return "refused"
    return "concealed" if video.damage else "decoded"


def _export(path, random):
    """As lqv decode does."""
    target = path.with_suffix(random.choice(SUFFIXES))
    start, duration = random.choice(((None, None), (None, None), (0.05, None), (0.6, 1)))
    edits = Edits.of(None, None, None, start, duration, None, False, MAX_PIXELS)
    reading = Reading.of(path, MAX_PIXELS, audio=True, extras=True, keeps="all")
    with suppress(LqvError), read_for_export(path, edits, reading, threads=1) as video:
        write_video(video, target, audio=video.audio, extras=video.extras, overwrite=True)


def main(folder, seed, first, stop, step):
    assert numba.config.BOUNDSCHECK
    logging.getLogger("lqv").setLevel(logging.ERROR)
    faulthandler.enable()
    streams = pickle.loads((folder / "seeds").read_bytes())
    seeds = {label: split(stream) for label, stream in streams.items()}
    if OWN_QUANTIZER in seeds:
        load_plugin(HERE / "files" / "own_quantizer.py")
    if OWN_FILTER in seeds:
        load_plugin(HERE / "files" / "own_filter.py")
    hybrid = [label for label in seeds if label.startswith("hybrid")]
    outcomes = Counter()
    path = folder / f"case-{first}.lqv"
    with path.open("wb", buffering=0) as file:
        for case in range(first, stop, step):
            random = Random(f"{seed}:{case}")
            label = random.choice(hybrid if hybrid and random.random() < HYBRID_SHARE else [*seeds])
            stream = mutate(seeds[label], seeds[random.choice([*seeds])], random)
            export_share = 0.8 if label.startswith("extras") else 0.02
            file.seek(0)
            file.truncate(file.write(stream))
            faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
            try:
                outcomes[exercise(stream, path, random, export_share)] += 1
            except Exception as error:
                error.add_note(f"in case {case}, a mutation of {label}")
                raise
    print(json.dumps(outcomes))


if __name__ == "__main__":
    main(Path(sys.argv[1]), *map(int, sys.argv[2:]))
