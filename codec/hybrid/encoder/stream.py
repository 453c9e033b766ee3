"""The encoder: plans groups of frames, then codes each frame and makes its packet."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from codec.frame import Frame, VideoFormat
from codec.hybrid.encoder.archive import QP_TOLERANCE, Archive, Stored
from codec.hybrid.encoder.capping.holding import HoldingCap
from codec.hybrid.encoder.capping.ledger import Ledger
from codec.hybrid.encoder.capping.pacing import PacingCap
from codec.hybrid.encoder.frames import Encoded, FrameEncoder
from codec.hybrid.encoder.planning.balance import Balance
from codec.hybrid.encoder.planning.denoising import Denoiser
from codec.hybrid.encoder.planning.graininess import Graininess
from codec.hybrid.encoder.planning.importance import with_importance
from codec.hybrid.encoder.planning.intake import Intake
from codec.hybrid.encoder.planning.lighting import set_fades
from codec.hybrid.encoder.planning.masking import with_masking
from codec.hybrid.encoder.planning.originals import originals_of
from codec.hybrid.encoder.planning.pyramids import Group, Plan, in_display_order, pyramids_of
from codec.hybrid.encoder.qps import zone_offsets
from codec.hybrid.encoder.screen.survey import Survey
from codec.hybrid.encoder.search.state import Effort, Target
from codec.hybrid.format.grain import GRAIN
from codec.hybrid.format.header import DISPOSABLE, FrameHeader
from codec.hybrid.format.inter.fading import FADING
from codec.hybrid.format.residual.steps import MOST_QP
from codec.hybrid.format.setup import blank_canvas
from codec.hybrid.format.tools import tools_chosen_in, tools_to_bytes
from codec.hybrid.format.tuning import FRAME_TUNING
from codec.kernels.memory import fields_of
from codec.packet import Packet, StageRecord, coded_packet
from codec.rate_control import RateControl, Upcoming
from codec.stage import setup_of
from codec.threads import thread_count
from codec.video_format import Keeping

UNREFERENCED_QP_OFFSET = 5
"""`qp` is that of a typical block; a block that nothing inherits from is this much higher."""
MOSTLY_DRAWN = 0.5
"""A screen with more than this share of drawn roots has no noise to remove."""
LEARNED_LAYERS = 3
"""Higher layers inherit most of the learned filter's gain, and would double its time."""


class _Encoder:
    """Codes frames of one format."""

    def __init__(self, format: VideoFormat, settings: Mapping[str, Any], pool: Executor) -> None:
        self.settings, self.pool = settings, pool
        tools, quantizer = tools_chosen_in(settings), settings["quantizer"]
        parts = () if isinstance(quantizer, str) else (quantizer,)
        canvas = blank_canvas(format, tools, *(part.kernels() for part in parts))
        effort = Effort(**{name: settings[name] for name in fields_of(Effort)})
        record = StageRecord("hybrid", attachment=tools_to_bytes(tools))
        self.records = (record, *(part.record() for part in parts))
        self.frames = FrameEncoder(format, canvas, effort, pool, thread_count(settings["threads"]))
        self.intake = Intake(format)
        self.denoiser = Denoiser(format, settings["denoising"], pool)
        bitrate = settings["bitrate"]
        self.control = RateControl(bitrate, format, settings["low_delay"]) if bitrate else None
        self.qp: float = settings["qp"]
        self.last_order = 0
        self.archive = Archive(canvas)
        self.balance = Balance(settings["tune"])
        self.graininess = Graininess() if tools & GRAIN else None
        if tools & FRAME_TUNING:
            canvas.deblocking_offset = settings["deblocking_offset"]

    def packets(self, frames: Iterable[Frame], ledger: Ledger | None = None) -> Iterator[Packet]:
        if ledger:
            cap = PacingCap if self.settings["low_delay"] else HoldingCap
            yield from cap(ledger, self, self.qp).packets(self._groups(frames))
            return
        for group in self._groups(frames):
            if self.control:
                self.qp = self.control.plan([_upcoming(plan) for plan in group])
            yield from map(self._packet, group)

    def packet_at(self, plan: Plan, qp: float) -> Packet:
        self.qp = qp
        return self._packet(plan)

    def checkpoint(self) -> Callable[[], None]:
        """It must restore all that a decoder carries from one frame to the next."""
        rewind_frames, order = self.frames.checkpoint(), self.last_order

        def rewind() -> None:
            rewind_frames()
            self.last_order = order

        return rewind

    def _highest_qp(self) -> float:
        return self.qp + UNREFERENCED_QP_OFFSET

    def _groups(self, frames: Iterable[Frame]) -> Iterator[Group]:
        settings = self.settings
        if settings["low_delay"] and settings["screen"]:
            frames = map(_copied, frames)
        originals = originals_of(
            frames, self.intake, settings["keyint"], settings["scene_cuts"], settings["screen"]
        )
        if settings["tune"] == "visual":
            originals = map(with_masking, originals)
        if settings["low_delay"]:
            return in_display_order(originals)
        groups = pyramids_of(originals, settings["pyramid"])
        return with_importance(groups, settings["lookahead"], self._highest_qp, self.pool)

    def _packet(self, plan: Plan) -> Packet:
        frame = plan.original.frame
        encoded = self.last = self._as_repeat(plan) or self._anew(plan)
        self.frames.accept(encoded)
        self.last_order = plan.original.order
        uncounted = 8 * len(encoded.data) - sum(encoded.bits.values())
        return coded_packet(
            frame,
            Frame(encoded.planes, frame.format, frame.pts),
            self.records,
            encoded.data,
            frame_type="IPB"[len(plan.references)],
            qp=encoded.header.qp,
            bits=encoded.bits | {"modes": max(encoded.bits["modes"] + uncounted, 0)},
        )

    def _as_repeat(self, plan: Plan) -> Encoded | None:
        """Show a reference again, if it is of the same source and good enough."""
        original, twin = plan.original, self.archive.twin_of(plan.original)
        if not twin or original.key or self.graininess:
            return None
        wanted, qp = self._qps(plan, self.qp).mean(), twin.qps.mean()
        self.frames.begin(FrameHeader(round(qp), DISPOSABLE, original.order - self.last_order))
        places = [index for index, each in enumerate(self.archive.references()) if each is twin]
        if not places or qp > wanted + QP_TOLERANCE:
            return None
        encoded = self.frames.repeat(places[0], twin.decoded)
        if self.control:
            self.control.report(original.frame.pts, wanted, 8 * len(encoded.data))
        return encoded

    def _anew(self, plan: Plan) -> Encoded:
        original, frame = plan.original, plan.original.frame
        self.intake.take(frame)
        if original.drawn is None or original.drawn.mean() < MOSTLY_DRAWN:
            self.denoiser.apply(self.intake.planes, plan, self._highest_qp())
        if self.graininess:
            self._choose_grain(plan, self.graininess)
        encoded = self._within_limits(plan)
        if self.graininess:
            self.graininess.add(frame, encoded.picture.planes[0])
        if self.frames.canvas.tools & FRAME_TUNING:
            self.balance.add(frame.planes, encoded.planes)
        return encoded

    def _choose_grain(self, plan: Plan, graininess: Graininess) -> None:
        if plan.original.key:  # Earlier frames may be of another scene, so code it once to see.
            graininess.forget()
            graininess.add(plan.original.frame, self._encode(plan, self.qp).picture.planes[0])
        graininess.describe(self.frames.canvas.grain, plan.original.order)

    def _within_limits(self, plan: Plan) -> Encoded:
        """Code a frame, and again at a higher QP for as long as rate control asks."""
        qp, pts, offset = self.qp, plan.original.frame.pts, _upcoming(plan).qp_offset
        encoded = self._encode(plan, qp)
        if self.control:
            while higher := self.control.retry(pts, qp + offset, 8 * len(encoded.data)):
                qp = higher - offset
                encoded = self._encode(plan, qp)
            self.control.report(pts, qp + offset, 8 * len(encoded.data))
        return encoded

    def _qps(self, plan: Plan, qp: float) -> np.ndarray:
        offsets = zone_offsets(plan, self.frames.canvas)
        return np.asarray(np.clip(qp + UNREFERENCED_QP_OFFSET + offsets, 0, MOST_QP))

    def _encode(self, plan: Plan, qp: float) -> Encoded:
        original, canvas, qps = plan.original, self.frames.canvas, self._qps(plan, qp)
        change = 0 if original.key else original.order - self.last_order
        self.frames.begin(FrameHeader(round(qps.mean()), plan.layer, change))
        target = Target(
            planes=self.intake.planes,
            hints=plan.motion,
            hint_count=len(plan.motion),
            hint_shift=plan.motion_shift,
            is_worth_learned_filter=plan.layer < LEARNED_LAYERS,
            weights=self.balance.weights(),
        )
        references, searched_qps = self.archive.references(), qps
        if canvas.tools & FADING:
            lights = [each.original.light for each in references]
            set_fades(canvas, original.light, lights)
        if original.drawn is not None:
            survey = Survey(original, qps, canvas)
            usable = () if canvas.is_fading else references  # A fade leaves nothing as it was.
            searched = self.settings["searched_references"]
            target.scene = survey.scene_of(self.intake.planes[0], usable, searched)
            searched_qps = survey.qps
        encoded = self.frames.encode(target, qps)
        self.archive.add(Stored(original, encoded.planes, searched_qps))
        return encoded


def _copied(frame: Frame) -> Frame:
    """Later frames are compared with it, by when a live source may have filled it anew."""
    return replace(frame, planes=tuple(plane.copy() for plane in frame.planes))


def _upcoming(plan: Plan) -> Upcoming:
    offset = float(plan.qp_offsets.mean()) + UNREFERENCED_QP_OFFSET
    return Upcoming(plan.original.frame.pts, plan.original.key, offset, plan.layer, plan.difficulty)


def encode(
    frames: Iterable[Frame], settings: Mapping[str, Any], keeps: Keeping
) -> Iterator[Packet]:
    ledger = Ledger(settings["max_bitrate"]) if settings["max_bitrate"] else None
    with ThreadPoolExecutor(thread_count(settings["threads"])) as pool:
        for (format, _), run in groupby(frames, lambda frame: setup_of(frame, keeps)):
            yield from _Encoder(format, settings, pool).packets(run, ledger)


def after_each_frame(frames: list[Frame], settings: Mapping[str, Any]) -> Iterator[_Encoder]:
    """For training, which looks at the encoder's state."""
    with ThreadPoolExecutor(thread_count(settings["threads"])) as pool:
        encoder = _Encoder(frames[0].format, settings, pool)
        for _ in encoder.packets(frames):
            yield encoder
