"""What to measure: clips, codecs and settings."""

import glob
import inspect
import os
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import chdir
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any, Self

from bitstream.errors import SettingError
from codec.chain import DEFAULT_CODER
from codec.threads import thread_count
from pipelines.experiments.chain_entries import chain_contenders, chain_table
from pipelines.experiments.chains import QP
from pipelines.experiments.checks import (
    as_list,
    at_key,
    choice,
    edits_of,
    known_keys,
    text,
    typed_path,
    whole_number,
    with_ladder,
)
from pipelines.experiments.conditions import MODES, TUNES, Conditions
from pipelines.experiments.contender import Contender
from pipelines.experiments.grids import Entry, Table, check_count
from pipelines.experiments.output import check_folder
from pipelines.experiments.peer_entries import peer_contenders, peer_table
from pipelines.experiments.peers.families import family_named
from pipelines.experiments.peers.published import Published
from pipelines.experiments.results import Results
from pipelines.experiments.runner import Plan, Progress, run_plan
from pipelines.experiments.toml_file import read_toml
from pipelines.metrics.quality import choose_metrics
from pipelines.outputs import PathLike
from pipelines.parallel.opening import open_workers
from pipelines.plugins import load_plugin
from pipelines.reader import files_of

Codec = Contender | Published
Spreader = Callable[[Table], Iterable[Codec]]
_MODE_INITIALS = {"ai": "all-intra", "intra": "all-intra", "ld": "low-delay", "ra": "random-access"}


class Experiment:
    """Chains and peers to be compared on some clips. Everything is checked when it is made.

    The arguments are the keys of an experiment file. With neither pipelines nor peers, the
    default coder meets x264. The anchor is by default the first peer, or else the first chain.
    """

    def __init__(
        self,
        clips: PathLike | Iterable[PathLike],
        *,
        pipelines: Entry | Iterable[Entry] = (),
        peers: Entry | Iterable[Entry] = (),
        anchor: str | None = None,
        qp: Iterable[int] | str | None = None,
        mode: str | None = None,
        keyint: int | None = None,
        tune: str = "psnr",
        ffmpeg: PathLike | None = None,
        frames: int | None = None,
        size: str | tuple[int, int] | None = None,
        fps: Fraction | float | None = None,
        pixel_format: str | None = None,
        metrics: Iterable[str] | None = None,
        threads: int = 1,
        plugins: PathLike | Iterable[PathLike] = (),
        title: str = "Rate-distortion comparison",
    ) -> None:
        for plugin in as_list(plugins):
            load_plugin(typed_path(text("plugins", plugin)))
        conditions = _conditions(mode, keyint, tune)
        chains_of = partial(chain_contenders, knob=with_ladder(QP, qp), conditions=conditions)
        program = None if ffmpeg is None else text("ffmpeg", ffmpeg)
        peers_of = partial(peer_contenders, conditions=conditions, ffmpeg=program)
        ours, theirs = _each("pipelines", pipelines, chain_table), _each("peers", peers, peer_table)
        if not ours and not theirs:
            ours, theirs = [chain_table(DEFAULT_CODER)], [] if anchor else [peer_table("x264")]
        check_count([list(table["grid"].values()) for table in ours + theirs])
        chains, others = _spread("pipelines", ours, chains_of), _spread("peers", theirs, peers_of)
        codecs = chains + others
        if anchor is None:
            reference = (others or chains)[0]
        else:
            reference = _find_anchor(text("anchor", anchor).strip(), codecs, chains_of, peers_of)
        if reference not in codecs:
            codecs.append(reference)
        _check_names(codecs)
        with at_key("metrics"):
            chosen = choose_metrics(None if metrics is None else as_list(metrics))
        self._plan = Plan(
            title=text("title", title),
            clips=_find_clips(clips),
            contenders=tuple(each for each in codecs if not isinstance(each, Published)),
            published=tuple(each for each in codecs if isinstance(each, Published)),
            conditions=conditions,
            anchor=reference.name,
            frames=None if frames is None else whole_number("frames", frames, 1),
            edits=edits_of(size, fps, pixel_format),
            metrics=chosen,
            threads=whole_number("threads", threads, 1, 256),
        )

    @classmethod
    def load(cls, path: PathLike, **overrides: Any) -> Self:
        """The experiment in a TOML file, with `overrides` in place of its keys.

        Relative paths count from the file's folder.
        """
        with at_key(path):
            known = list(inspect.signature(cls).parameters)
            keys = known_keys(read_toml(Path(path)), known) | known_keys(overrides, known)
            if "clips" not in keys:
                raise SettingError("the key 'clips' is missing; it must stand above any [[table]]")
            with chdir(Path(path).absolute().parent):
                return cls(**keys)

    def run(
        self,
        out: PathLike,
        *,
        jobs: int | None = None,
        scheduler: str | None = None,
        overwrite: bool = False,
        progress: Progress | None = None,
    ) -> Results:
        """Measure what the folder `out` does not hold yet, and write the report there.

        Points run on `jobs` local processes, or on the workers of the Dask `scheduler`. A point
        that fails is listed in `Results.failures`. `overwrite` allows replacing results that no
        experiment wrote. `progress(done, total)` is told of the work, which counts in pixels.
        """
        if jobs is None:
            jobs = max(1, thread_count() // self._plan.threads)
        elif scheduler is not None:
            raise SettingError("give either jobs or a scheduler, whose workers set their number")
        folder = Path(out)
        check_folder(folder, overwrite)
        with open_workers(whole_number("jobs", jobs, 1, 1024), scheduler) as workers:
            results = run_plan(self._plan, folder, workers, progress)
        results.write(folder)
        return results


def _conditions(mode: Any, keyint: Any, tune: Any) -> Conditions:
    return Conditions(
        choice("mode", _MODE_INITIALS.get(str(mode).lower(), mode), MODES) if mode else "",
        None if keyint is None else whole_number("keyint", keyint, 1, 10**9),
        choice("tune", tune, TUNES),
    )


def _each(key: str, entries: Any, work: Callable[[Any], Any]) -> list[Any]:
    results = []
    for index, entry in enumerate(as_list(entries)):
        with at_key(f"{key}[{index}]"):
            results.append(work(entry))
    return results


def _spread(key: str, tables: list[Table], codecs_of: Spreader) -> list[Codec]:
    return [codec for each in _each(key, tables, lambda t: list(codecs_of(t))) for codec in each]


def _find_anchor(
    anchor: str, codecs: list[Codec], chains_of: Spreader, peers_of: Spreader
) -> Codec:
    """The codec of that name or with those settings, or else a new one."""
    if named := [each for each in codecs if each.name.lower() == anchor.lower()]:
        return next((each for each in named if each.name == anchor), named[0])
    try:
        is_peer = family_named(anchor) is not None
        (new,) = peers_of(peer_table(anchor)) if is_peer else chains_of(chain_table(anchor))
    except SettingError as error:
        names = "; ".join(each.name for each in codecs)
        raise SettingError(
            f"anchor: {anchor!r} is none of the codecs ({names}), nor a peer or chain: {error}"
        ) from error
    assert not isinstance(new, Published)
    measured, digest = (each for each in codecs if not isinstance(each, Published)), new.digest()
    return next((each for each in measured if each.digest() == digest), new)


def _check_names(codecs: list[Codec]) -> None:
    ((name, count),) = Counter(each.name for each in codecs).most_common(1)
    if count > 1:
        raise SettingError(f"two codecs are called {name!r}; drop one or give it a name")


def _find_clips(clips: Any) -> tuple[Path, ...]:
    paths: list[Path] = []
    for clip in as_list(clips):
        pattern = os.path.expanduser(typed_path(text("clips", clip)))
        is_named = any(file.exists() for file in files_of(pattern))  # Also f%04d.png.
        found = [pattern] if is_named else sorted(glob.glob(pattern, recursive=True))
        if not found:
            raise SettingError(f"clips: no file matches {pattern!r} in {Path.cwd()}")
        paths += (Path(os.path.abspath(each)) for each in found)
    if not paths:
        raise SettingError("clips: at least one clip is needed")
    return tuple(dict.fromkeys(paths))
