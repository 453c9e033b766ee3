"""What to measure: clips, codecs and settings."""

import glob
import inspect
import os
from collections.abc import Callable, Iterable
from contextlib import chdir
from fractions import Fraction
from pathlib import Path
from typing import Any, Self

from bitstream.errors import SettingError
from codec.chain import DEFAULT_CODER
from codec.threads import thread_count
from pipelines.experiments.chains import QP
from pipelines.experiments.checks import (
    as_list,
    at_key,
    check_keys,
    reading_options,
    text,
    whole_number,
    with_ladder,
)
from pipelines.experiments.contender import Contender, Knob
from pipelines.experiments.grids import Entry, chain_contenders, peer_contenders
from pipelines.experiments.output import check_folder
from pipelines.experiments.peers import Peer, family_named
from pipelines.experiments.results import Results
from pipelines.experiments.runner import Plan, Progress, run_plan
from pipelines.experiments.toml_file import read_toml
from pipelines.media.reader import files_of
from pipelines.metrics.quality import choose_metrics
from pipelines.parallel.opening import open_workers
from pipelines.plugins import load_plugin

PathLike = str | os.PathLike[str]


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
        qp: Iterable[int] | None = None,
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
            load_plugin(text("plugins", plugin))
        knob = with_ladder(QP, qp)
        chains = _spread("pipelines", pipelines, lambda entry: chain_contenders(entry, knob))
        others = _spread("peers", peers, peer_contenders)
        if not chains and not others:
            chains = [*chain_contenders(DEFAULT_CODER, knob)]
            others = [] if anchor else [Peer.parse("x264")]
        contenders = chains + others
        if anchor is None:
            reference = (others or chains)[0]
        else:
            reference = _find_anchor(text("anchor", anchor), contenders, knob)
        if reference not in contenders:
            contenders.append(reference)
        _check_names(contenders)
        with at_key("metrics"):
            chosen = choose_metrics(None if metrics is None else as_list(metrics))
        self._plan = Plan(
            title=text("title", title),
            clips=_find_clips(clips),
            contenders=tuple(contenders),
            anchor=reference.name,
            frames=None if frames is None else whole_number("frames", frames, 1),
            reading=reading_options(size, fps, pixel_format),
            metrics=chosen,
            threads=whole_number("threads", threads, 1, 256),
        )

    @classmethod
    def load(cls, path: PathLike, **overrides: Any) -> Self:
        """The experiment in a TOML file, with `overrides` in place of its keys.

        Relative paths count from the file's folder.
        """
        with at_key(path):
            keys = read_toml(Path(path)) | overrides
            check_keys(keys, list(inspect.signature(cls).parameters))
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


def _spread(
    key: str, entries: Any, contenders_of: Callable[[Entry], Iterable[Contender]]
) -> list[Contender]:
    contenders: list[Contender] = []
    for index, entry in enumerate(as_list(entries)):
        with at_key(f"{key}[{index}]"):
            contenders += contenders_of(entry)
    return contenders


def _find_anchor(anchor: str, contenders: list[Contender], knob: Knob) -> Contender:
    """The contender of that name or with those settings, or else a new one."""
    for contender in contenders:
        if contender.name == anchor:
            return contender
    try:
        is_peer = family_named(anchor) is not None
        new: Contender = Peer.parse(anchor) if is_peer else next(chain_contenders(anchor, knob))
    except SettingError as error:
        names = "; ".join(contender.name for contender in contenders)
        raise SettingError(
            f"anchor: {anchor!r} is none of the codecs ({names}), nor a peer or chain: {error}"
        ) from error
    return next((each for each in contenders if each.digest() == new.digest()), new)


def _check_names(contenders: list[Contender]) -> None:
    names = [contender.name for contender in contenders]
    for name in names:
        if names.count(name) > 1:
            raise SettingError(f"two codecs are called {name!r}; drop one or give it a name")


def _find_clips(clips: Any) -> tuple[Path, ...]:
    paths: list[Path] = []
    for clip in as_list(clips):
        pattern = os.path.expanduser(text("clips", clip))
        is_named = any(file.exists() for file in files_of(pattern))  # Also f%04d.png.
        found = [pattern] if is_named else sorted(glob.glob(pattern, recursive=True))
        if not found:
            raise SettingError(f"clips: no file matches {pattern!r} in {Path.cwd()}")
        paths += (Path(os.path.abspath(each)) for each in found)
    if not paths:
        raise SettingError("clips: at least one clip is needed")
    return tuple(dict.fromkeys(paths))
