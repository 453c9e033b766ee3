"""What `lqv encode` does with each video, once its options have been checked."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from bitstream.errors import SettingError
from codec.frame import Frame
from codec.packet import Packet
from codec.rate_control.passes import first_pass
from codec.stage import Chain
from codec.stream import Recorded, again, derived, is_recorded
from pipelines.addresses import RTSP, device_of, scheme_of
from pipelines.cli import format_1, session, sizing
from pipelines.cli.checks import checked
from pipelines.cli.long_jobs import Jobs, KeptTrials, ending_of
from pipelines.cli.progress import progress
from pipelines.cli.repeats import check_source
from pipelines.cli.steering import Directions
from pipelines.files import is_stream, live_kind, open_output, path_of
from pipelines.jobs.coding import Coder
from pipelines.jobs.in_pieces import SOUND_LAG, InPieces, packed
from pipelines.jobs.recipe import INPUT, UNSHOWN, Recipe, digest_of, fingerprint
from pipelines.jobs.resuming import Work, work_for
from pipelines.jobs.work_folder import is_work_folder, work_folder_of
from pipelines.media.devices.camera import until_unplugged
from pipelines.media.edits import Edits
from pipelines.notices import notices
from pipelines.outputs import OutputExistsError, check_output, unfinished_of
from pipelines.reader import files_of, read_edited
from pipelines.report import Report, write_and_measure
from pipelines.source import Reading, VideoSource, tracks_beside

if TYPE_CHECKING:  # Measuring VMAF would load FFmpeg.
    from pipelines.cli import aiming

    Attempt = aiming.Attempt | sizing.SizedAttempt


@dataclass(frozen=True, kw_only=True)
class Encoding:
    chain: Chain
    edits: Edits
    directions: Directions
    jobs: Jobs
    flags: Mapping[str, object]
    """What `edits` and `directions` were made from."""
    frames: int | None
    target_vmaf: float | None
    target_size: int | None
    no_audio: bool
    no_metadata: bool
    format: int | None
    max_pixels: int
    verify: bool
    report: Path | None
    trace: Path | None
    force: bool

    def __post_init__(self) -> None:
        if self.trace and self.jobs.flag:
            raise SettingError(
                f"--trace follows one encoder through the whole video, but {self.jobs.flag} has "
                "one for each piece: drop it, or use --verify"
            )

    def recipe(self, source: str) -> Recipe:
        chain = packed(self.chain)
        own = "frames", "target_vmaf", "target_size", "no_audio", "no_metadata", "format", "verify"
        flags = {**self.flags, **{f"--{n.replace('_', '-')}": getattr(self, n) for n in own}}
        return {
            INPUT: UNSHOWN if live_kind(source) else fingerprint(files_of(source)),
            "the chain": chain.text,
            "a plug-in or codebook": UNSHOWN + replace(chain, text="").digest(),
            **{flag: _spelt(value) for flag, value in flags.items() if value},
        }

    def encode(
        self,
        source: str,
        target: str,
        inputs: Sequence[Path] = (),
        may_overwrite: bool = False,
        origin: bytes = b"",
    ) -> Report:
        """No output may be one of `inputs`. `origin` goes into the file."""
        self._check_call(source, target, [*files_of(source), *inputs])
        output = None if is_stream(target) else Path(target)
        overwrite, work, pieces = self.force or may_overwrite, None, None
        with ExitStack() as stack:
            if self.jobs.flag or (output and is_work_folder(work_folder_of(output))):
                can_resume = self.jobs.flag and output and not live_kind(source)
                recipe = self.recipe(source) if can_resume else None
                work = stack.enter_context(work_for(output, recipe, self.jobs.resume, self.force))
            if work and work.recipe and output:
                overwrite = self._takes_over(source, output, work, overwrite)
            for path in filter(None, (output, self.report, self.trace)):
                check_output(path, overwrite)
            if work and self.jobs.flag:
                pieces = stack.enter_context(self.jobs.in_pieces(work, self.verify))
            return _Run(self, source, target, overwrite, pieces, origin).to_the_end()

    def _check_call(self, source: str, target: str, inputs: list[Path]) -> None:
        taken = set()
        for name, path in {"": path_of(target), "report": self.report, "trace": self.trace}.items():
            if path:
                check_output(path, True, inputs)
                if name and (str(path) == "-" or path.resolve() in taken):
                    raise SettingError(f"the {name} needs a file of its own")
                taken.add(path.resolve())
        if self.target_size or self.target_vmaf is not None:
            check_source(source, "--target-size" if self.target_size else "--target-vmaf")
        if self.jobs.resume and (kind := live_kind(source) or (is_stream(target) and "a pipe")):
            raise SettingError(f"--resume needs files for input and output, not {kind}")

    def _takes_over(self, source: str, output: Path, work: Work, overwrite: bool) -> bool:
        """Clear up after an earlier run. Gives whether the outputs may be replaced."""
        if output.is_file() and not (overwrite := overwrite or work.has_claimed(output)):
            if not self.jobs.resume:
                return False
            if (mark := ending_of(output)[1]) != digest_of(self.recipe(source)):
                other = "was interrupted, but the input or the settings have changed"
                state = "exists, and is no interrupted encode" if mark is None else other
                raise OutputExistsError(f"{output} {state}: replace it with --force")
            notices.info("starting again: pieces are kept only with --jobs or --resume")
            overwrite = True
        if work.was_begun or self.jobs.resume:
            for path in filter(None, (output, self.report)):
                for stale in unfinished_of(path):
                    with suppress(OSError):
                        stale.unlink()
        return overwrite


@dataclass
class _Run:
    """One video, which a target may have coded more than once."""

    encoding: Encoding
    source: str
    target: str
    overwrite: bool
    pieces: InPieces | None
    origin: bytes

    def to_the_end(self) -> Report:
        encoding, chain, pieces = self.encoding, self.encoding.chain, self.pieces
        if encoding.target_size:
            survey = pieces.first_pass if pieces else first_pass
            return sizing.encode_to_size(
                encoding.target_size,
                chain,
                self._open,
                self._steered,
                self.target,
                self._write,
                survey,
            )
        if encoding.target_vmaf is None:
            return self._write()
        from pipelines.cli.aiming import encode_to_target

        return encode_to_target(
            encoding.target_vmaf,
            chain,
            partial(self._open, only_frames=True),
            encoding.frames,
            self.target,
            self._write,
            KeptTrials(pieces.work) if pieces else None,
            encoding.directions,
        )

    def _open(self, only_frames: bool = False) -> VideoSource:
        encoding = self.encoding
        audio, keeps = not (encoding.no_audio or only_frames), encoding.chain.keeps
        reading = Reading.of(self.source, encoding.max_pixels, audio, not only_frames, keeps=keeps)
        video = read_edited(self.source, encoding.edits, reading)
        if video.extras and encoding.no_metadata:
            video.extras.tags.clear()
        if self.pieces:
            self.pieces.expected_frames = video.count_within(encoding.frames)
        return video

    def _steered(self, video: VideoSource) -> Iterable[Frame]:
        return self.encoding.directions(video.first(self.encoding.frames))

    def _write(self, attempt: Attempt | None = None) -> Report:
        encoding, report = self.encoding, self.encoding.report
        overwrite = self.overwrite or bool(attempt and attempt.is_repeat)
        with ExitStack() as stack:
            video = stack.enter_context(self._open())
            if encoding.format == 1:
                format_1.check_sampling(video.format)
            coder: Coder
            if self.pieces:
                coder = partial(_in_pieces, self.pieces, encoding.chain, attempt, video)
            else:
                coder = self._in_one_run(attempt, overwrite, stack)
            report_file = stack.enter_context(open_output(report, overwrite)) if report else None
            with open_output(self.target, overwrite) as file:
                packets = session.until_abandoned(coder(self._frames(video, stack)))
                packets = progress(packets, "encoding", video.count_within(encoding.frames))
                extras = video.extras
                if encoding.format == 1 and extras:
                    packets, extras = format_1.without_extras(packets, extras), None
                figures = write_and_measure(
                    packets,
                    file,
                    video.audio,
                    bool(report),
                    extras,
                    self.origin,
                    self._interruption,
                )
                figures |= attempt.finish() if attempt else {}
                if self.pieces:
                    self.pieces.work.claim(file, figures["bytes"])
                    figures["seconds"] += self.pieces.earlier_seconds
                    figures["encode_fps"] = figures["frames"] / figures["seconds"]
            if report_file:
                whole = {"pipeline": str(encoding.chain)} | figures
                report_file.write(json.dumps(whole, indent=1).encode())
        return figures | {"damage": video.damage}

    def _in_one_run(self, attempt: Attempt | None, overwrite: bool, stack: ExitStack) -> Coder:
        chain, encoding = attempt.chain if attempt else self.encoding.chain, self.encoding
        chain = stack.enter_context(checked(chain, encoding.verify, encoding.trace, overwrite))
        if attempt:
            attempt.chain = chain
        return attempt or chain

    def _frames(self, video: VideoSource, stack: ExitStack) -> Iterable[Frame]:
        """A first Ctrl-C ends them, unless a later run can go on from the finished pieces."""
        chosen = video.first(self.encoding.frames)
        frames: Iterable[Frame] = stack.enter_context(until_unplugged(chosen))
        if not (self.pieces and self.pieces.work.recipe):
            frames = session.until_interrupted(frames)
        if is_recorded(chosen):
            frames = Recorded(frames, lambda: session.stoppable(again(chosen) or ()))
        return derived(self.encoding.directions, frames)

    def _interruption(self) -> bytes | None:
        """The mark by which --resume knows a file that was cut short. A live source has none."""
        if not session.was_cut_short() or device_of(self.source) or scheme_of(self.source) == RTSP:
            return None
        with suppress(OSError):  # The input has gone meanwhile.
            return digest_of(self.encoding.recipe(self.source))
        return b""


def _spelt(value: object) -> str:
    if isinstance(value, list | tuple):
        return ("x" if isinstance(value, tuple) else " ").join(map(str, value))
    return "given" if value is True else str(value)


def _in_pieces(
    pieces: InPieces,
    chain: Chain,
    attempt: Attempt | None,
    video: VideoSource,
    frames: Iterable[Frame],
) -> Iterator[Packet]:
    lag = SOUND_LAG * any(each.tracks for each in tracks_beside(video.audio, video.extras))
    if isinstance(attempt, sizing.SizedAttempt):
        return pieces.packets(attempt.chain, frames, lag, whole=attempt.share)
    if attempt:
        return pieces.packets(attempt.chain, frames, lag, scores=attempt.scores)
    return pieces.packets(chain, frames, lag)
