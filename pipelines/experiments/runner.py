"""Running an experiment: first the curves, then one point of each codec at a common rate."""

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from itertools import groupby, product
from pathlib import Path
from typing import Any, NamedTuple

from pipelines.experiments.cache import PointCache
from pipelines.experiments.chains import ChainContender
from pipelines.experiments.clips import Clip, clip_names, prepare_clip
from pipelines.experiments.conditions import Conditions
from pipelines.experiments.contender import Contender
from pipelines.experiments.matching import setting_for, target_size
from pipelines.experiments.measure import Measurement
from pipelines.experiments.peers.published import Published
from pipelines.experiments.provenance import codecs_of, show_commands, versions_of
from pipelines.experiments.records import Failure, Point
from pipelines.experiments.results import Results
from pipelines.media.edits import Edits
from pipelines.metrics.catalogue import METRICS
from pipelines.notices import notices
from pipelines.parallel.workers import Task, Workers

Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Plan:
    title: str
    clips: tuple[Path, ...]
    contenders: tuple[Contender, ...]
    published: tuple[Published, ...]
    conditions: Conditions
    anchor: str
    frames: int | None
    edits: Edits
    metrics: tuple[str, ...]
    threads: int


@dataclass(frozen=True)
class _Job:
    clip: Clip
    measurement: Measurement
    cached: Path

    @property
    def identity(self) -> tuple[str, str, float]:
        return self.clip.info.name, self.measurement.contender.name, self.measurement.setting


class _Curve(NamedTuple):
    clip: Clip
    contender: Contender
    points: list[Point]


def run_plan(plan: Plan, out: Path, workers: Workers, progress: Progress | None) -> Results:
    show_commands(plan.contenders, plan.threads)
    versions = versions_of(plan.contenders)
    with tempfile.TemporaryDirectory(prefix="lqv-") as scratch:
        clips: list[Clip] = []
        for path, name in zip(plan.clips, clip_names(plan.clips), strict=True):
            samples = Path(scratch, str(len(clips)))
            clips.append(prepare_clip(path, name, plan.edits, plan.frames, plan.metrics, samples))
        infos = [clip.info for clip in clips]
        published = [point for each in plan.published for point in each.points(infos, plan.metrics)]
        run = _Run(plan, clips, PointCache(out), workers, progress)
        points = run.curves() if plan.contenders else []
        matched = run.matches(points)
    return Results(
        title=plan.title,
        anchor=plan.anchor,
        clips=infos,
        codecs=codecs_of(plan.contenders, plan.published, plan.threads),
        points=[replace(point, picture="") for point in points] + published,
        matched=matched,
        failures=sorted(run.failures, key=lambda each: (each.clip, each.codec, each.setting)),
        settings={
            "frames": plan.frames,
            "threads": plan.threads,
            **asdict(plan.conditions),
            "ladders": {each.name: list(each.knob.ladder) for each in plan.contenders},
            "pooling": {name: METRICS[name].pooling for name in plan.metrics},
        },
        versions=versions,
    )


class _Run:
    def __init__(
        self,
        plan: Plan,
        clips: list[Clip],
        cache: PointCache,
        workers: Workers,
        progress: Progress | None,
    ) -> None:
        self.failures: list[Failure] = []
        self._plan, self._clips, self._cache = plan, clips, cache
        self._workers, self._progress = workers, progress
        self._digests = {contender.name: contender.digest() for contender in plan.contenders}
        self._done = 0

    def curves(self) -> list[Point]:
        contenders = self._plan.contenders
        rungs = max(len(contender.knob.ladder) for contender in contenders)
        # The codecs take turns, so that the pace so far foretells the time left.
        jobs = [
            self._job(clip, contender, contender.knob.ladder[rung])
            for clip in self._clips
            for rung in range(rungs)
            for contender in contenders
            if rung < len(contender.knob.ladder)
        ]
        if cached := sum(job.cached.exists() for job in jobs):
            notices.info("%d of %d points are already measured", cached, len(jobs))
        # Matching takes about one more point of each codec but the anchor.
        to_follow = len(self._clips) * (len(contenders) - 1) / len(jobs)
        points = self._measure(jobs, to_follow)
        return [point for each in self._by_curve(points) for point in each.points]

    def matches(self, points: list[Point]) -> list[Point]:
        """For each curve, a point near its clip's common size."""
        sizes = {}
        for clip, group in groupby(self._by_curve(points), key=lambda each: each.clip.info.name):
            curves = {each.contender.name: each.points for each in group}
            anchor = curves.get(self._plan.anchor) or next(iter(curves.values()))
            sizes[clip] = target_size(anchor, list(curves.values()))
        # A guess beyond the end of a curve may miss, and the next one learns from it.
        for _ in range(3):
            jobs = [
                self._job(clip, codec, setting_for(sizes[clip.info.name], curve, codec.knob))
                for clip, codec, curve in self._by_curve(points)
            ]
            failed = {(each.clip, each.codec, each.setting) for each in self.failures}
            matched = self._measure([job for job in jobs if job.identity not in failed])
            points = points + matched
        return matched

    def _by_curve(self, points: list[Point]) -> Iterator[_Curve]:
        for clip, codec in product(self._clips, self._plan.contenders):
            if own := [p for p in points if (p.clip, p.codec) == (clip.info.name, codec.name)]:
                yield _Curve(clip, codec, own)

    def _job(self, clip: Clip, contender: Contender, setting: float) -> _Job:
        measurement = Measurement(clip.subject, contender, setting, self._plan.threads)
        cached = self._cache.path(clip.info.sha256, self._digests[contender.name], measurement)
        return _Job(clip, measurement, cached)

    def _measure(self, jobs: list[_Job], share_to_follow: float = 0) -> list[Point]:
        """The jobs' points in order, without those that failed."""
        points = [self._cache.get(job.cached, job.measurement) for job in jobs]
        waiting = [(index, job) for index, job in enumerate(jobs) if points[index] is None]
        if kinds := {type(job.measurement.contender) for _, job in waiting}:
            self._workers.compile_kernels(of_chains=ChainContender in kinds)
        pixels = sum(job.clip.pixels for _, job in waiting)
        total = self._done + round(pixels * (1 + share_to_follow))
        self._tell(total)
        for index, future in self._workers.completed(self._work(waiting)):
            job = jobs[index]
            try:
                outcome = self._workers.result(future)
            except Exception as error:
                outcome = job.measurement.failure(error)
            if isinstance(outcome, Failure):
                self.failures.append(outcome)
                knob = job.measurement.contender.knob.name
                where = f"{outcome.codec} at {knob} {outcome.setting} on {outcome.clip}"
                notices.warning("%s failed: %s", where, outcome.reason)
            else:
                self._cache.put(job.cached, outcome)
                points[index] = outcome
            self._done += job.clip.pixels
            self._tell(total)
        return [point for point in points if point is not None]

    def _work(self, waiting: list[tuple[int, _Job]]) -> Iterator[tuple[int, Task, Any]]:
        """Lazily, so that a cluster holds only the clips that it is working on."""
        for samples, group in groupby(waiting, key=lambda item: item[1].clip.samples):
            shared = self._workers.share(samples)
            for index, job in group:
                yield index, job.measurement, shared

    def _tell(self, total: int) -> None:
        if self._progress:
            self._progress(self._done, total)
