"""The encoder: from each planned frame to its packet."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import partial
from itertools import groupby, starmap
from typing import Any

import numpy as np

from codec.frame import Frame, VideoFormat
from codec.hybrid.encoder.archive import Archive, Stored
from codec.hybrid.encoder.efforts import Efforts
from codec.hybrid.encoder.filters.chain import resting_filters
from codec.hybrid.encoder.first_pass import first_pass
from codec.hybrid.encoder.frames import Coming, FrameEncoder
from codec.hybrid.encoder.governor import Governor
from codec.hybrid.encoder.overlap import Overlap
from codec.hybrid.encoder.planning.balance import USUAL_WEIGHTS, Balance, weights_in
from codec.hybrid.encoder.planning.denoising import Denoiser
from codec.hybrid.encoder.planning.graininess import Graininess
from codec.hybrid.encoder.planning.groups import copied, planned
from codec.hybrid.encoder.planning.intake import Intake
from codec.hybrid.encoder.planning.lighting import set_fades
from codec.hybrid.encoder.planning.pyramids import Group, Plan, release
from codec.hybrid.encoder.qps import zone_qps
from codec.hybrid.encoder.screen.survey import Survey
from codec.hybrid.encoder.search.state import Effort, Target
from codec.hybrid.format.header import DISPOSABLE
from codec.hybrid.format.setup import blank_canvas, sequence_of
from codec.hybrid.presets import preset_settings
from codec.hybrid.tools import FADING, FRAME_TUNING, GRAIN, tools_chosen_in, tools_to_bytes
from codec.kernels.memory import fields_of
from codec.packet import Packet, StageRecord, coded_packet
from codec.rate_control.pieces import WHOLE, piece_of
from codec.stage import setup_of
from codec.stream import is_recorded
from codec.threads import paced, thread_count
from codec.video_format import Keeping

REHEARSALS = 3
"""Each brings the chroma weights about two thirds of the way to where they would settle."""
MOST_REPEATS = 32
"""With temporal layers, a frame's order counts from its layer's last, and may differ by 63."""


class Encoder:
    """Codes frames of one format."""

    def __init__(
        self,
        format: VideoFormat,
        settings: Mapping[str, Any],
        pool: Executor,
        is_recorded: bool = False,
        follows: bool = False,
    ) -> None:
        self.settings, self.pool = settings, pool
        tools, quantizer = tools_chosen_in(settings), settings["quantizer"]
        parts = () if isinstance(quantizer, str) else (quantizer,)
        threads, own = thread_count(settings["threads"]), [part.kernels() for part in parts]
        self.overlap = Overlap(settings, threads, is_recorded)
        self.sequence = sequence_of(format, tools, *own)
        canvases = [blank_canvas(self.sequence) for _ in range(self.overlap.frames)]
        for canvas in canvases if tools & FRAME_TUNING else ():
            canvas.deblocking_offset = settings["deblocking_offset"]
        self.efforts = Efforts(settings, format)
        record = StageRecord("hybrid", attachment=tools_to_bytes(tools))
        own_filter, keeps_insides = settings["loop_filter"], settings["keeps_insides"]
        self.records = (record, *(part.record() for part in (*parts, own_filter) if part))
        self.frames = FrameEncoder(
            format, canvases, self.efforts.usual, pool, threads, own_filter, keeps_insides
        )
        self.intake = self.frames.slot.intake if len(canvases) == 1 else Intake(format)
        """For the planning."""
        self.denoiser = Denoiser(format, settings["denoising"], pool)
        self.qp: float = settings["qp"]
        """The base QP of the frame at hand."""
        self.key_order = 0
        self.archive = Archive()
        self.balance = (
            Balance(settings["chroma_share"], self.overlap.lag) if tools & FRAME_TUNING else None
        )
        self.graininess = Graininess() if tools & GRAIN else None
        self.rehearses_balance = follows or (
            settings["rehearses_balance"] and not settings["low_delay"]
        )
        """With `follows`, the frames carry on a video that another encoder has begun."""

    def packets(self, frames: Iterable[Frame], governor: Governor) -> Iterator[Packet]:
        if self.settings["low_delay"] and self.settings["screen"] and not self.overlap.is_recorded:
            frames = map(copied, frames)
        groups = planned(frames, self.settings, self.intake, governor.aim_of, self.pool)
        try:
            yield from governor.packets(groups, self)
        finally:
            self.frames.dismiss()

    def packets_at(self, groups: Iterable[Group], qp: float | None = None) -> Iterator[Packet]:
        """Code groups at a base QP, or each at that of its aim, with frames side by side."""
        started: deque[tuple[Plan, Coming]] = deque()
        for group in groups:
            self.qp = group[0].original.aim.qp if qp is None else qp
            for plan in group:
                started.append((plan, self._start(plan)))
                while len(started) > self.overlap.left_under_way(plan, group):
                    yield self._packet(*started.popleft())
            if qp is None:  # Only a group at a given QP may be coded again.
                release(group)
        yield from starmap(self._packet, started)

    def checkpoint(self) -> Callable[[], None]:
        """A function that takes back all the frames that are coded after this call."""
        rewind_frames, order = self.frames.checkpoint(), self.key_order
        balance = self.balance and self.balance.copy()

        def rewind() -> None:
            rewind_frames()
            self.key_order, self.balance = order, balance and balance.copy()

        return rewind

    def _packet(self, plan: Plan, coming: Coming) -> Packet:
        frame = plan.original.frame
        encoded = self.last = coming()
        if self.balance:
            self.balance.add(frame.planes, encoded.planes)
            if self.overlap.awaits(plan):
                self.balance.catch_up()
        uncounted = 8 * len(encoded.data) - sum(encoded.bits.values())
        return coded_packet(
            frame,
            Frame(encoded.planes, frame.format, frame.pts),
            self.records,
            encoded.data,
            frame_type="IPB"[len(plan.references)],
            qp=encoded.header.qp,
            bits=encoded.bits | {"modes": max(encoded.bits["modes"] + uncounted, 0)},
            insides=encoded.insides,
            layer=encoded.header.layer,
        )

    def _start(self, plan: Plan) -> Coming:
        if self.rehearses_balance and self.balance and plan.original.order == 0:
            self.balance = self._rehearsed_balance(plan)
        self.weights = self.balance.next_weights() if self.balance else USUAL_WEIGHTS
        if plan.original.key:
            self.key_order = plan.original.order
        return self._as_repeat(plan) or self._anew(plan)

    def _rehearsed_balance(self, key: Plan) -> Balance | None:
        """What a longer run would have learnt of chroma, from quick codings of the first frame.

        With the usual weights for its key frame, a short clip or a piece is up to 5% larger.
        """
        quick = preset_settings("realtime", self.settings["tune"])
        effort = {name: quick[name] for name in fields_of(Effort) if name != "bit_worth"}
        plain = {"denoising": 0, "loop_filter": None, "keeps_insides": False, "threads": 1}
        off = dict.fromkeys(["grain", "learned_filter", "deep_filter", "rehearses_balance"], False)
        settings = {**self.settings, **effort, **plain, **off, "if_important": {}}
        understudy = Encoder(key.original.frame.format, settings, self.pool)
        try:
            for _ in range(REHEARSALS):
                deque(understudy.packets_at([[key]], self.qp), maxlen=0)
        finally:
            understudy.frames.dismiss()
        return understudy.balance

    def _as_repeat(self, plan: Plan) -> Coming | None:
        """Show a reference again, if it is of the same source and good enough."""
        twins, order = self.archive.twins_of(plan.original), plan.original.order - self.key_order
        if not twins or plan.original.key or self.graininess:
            return None
        if order - self.frames.history.last_orders[plan.layer] > MOST_REPEATS:
            return None
        qps = self._qps(plan)
        for twin in twins:
            if not twin.will_do_for(plan, qps):
                return None
            self.frames.begin(round(twin.qps.mean()), DISPOSABLE, order)
            for index, each in enumerate(self.archive.references(self.frames.slot.canvas)):
                if each is twin:
                    return self.frames.repeat(index, twin.decoded)
        return None

    def _anew(self, plan: Plan) -> Coming:
        original, slot = plan.original, self.frames.slot
        slot.intake.take(original.frame)
        if not original.is_drawn:  # A screen has no noise to remove.
            self.denoiser.apply(slot.intake.planes, plan, self.qp)
        if self.graininess:
            self._choose_grain(plan, self.graininess)
        coming = self._post(plan)
        if self.graininess:
            self._learn_grain(plan, self.graininess, coming)
        return coming

    def _choose_grain(self, plan: Plan, graininess: Graininess) -> None:
        if plan.original.key:  # Earlier frames may be of another scene, so code it once to see.
            graininess.forget()
            self._learn_grain(plan, graininess, self._post(plan))
        graininess.describe(self.frames.slot.canvas.grain, plan.original.order)

    def _learn_grain(self, plan: Plan, graininess: Graininess, coming: Coming) -> None:
        coming()
        graininess.add(plan.original.frame, self.frames.slot.canvas.picture.planes[0])

    def _qps(self, plan: Plan) -> np.ndarray:
        return zone_qps(plan, self.qp, self.sequence)

    def _post(self, plan: Plan) -> Coming:
        original, canvas, qps = plan.original, self.frames.slot.canvas, self._qps(plan)
        self.frames.begin(round(qps.mean()), plan.layer, original.order - self.key_order)
        is_layered = self.balance and not self.settings["low_delay"]
        target = Target(
            planes=self.frames.slot.intake.planes,
            effort=self.efforts.of(plan, self.qp),
            hints=plan.motion,
            hint_count=len(plan.motion),
            hint_shift=plan.motion_shift,
            weights=weights_in(plan, self.qp, self.weights) if is_layered else self.weights,
        )
        references, searched_qps = self.archive.references(canvas), qps
        if canvas.sequence.tools & FADING:
            lights = [each.original.light for each in references]
            if canvas.background > 1:  # Or one fade would have all later frames send weights.
                lights[canvas.background] = original.light
            set_fades(canvas, original.light, lights)
        if original.drawn is not None:
            survey = Survey(original, qps, canvas)
            usable = () if canvas.is_fading else references  # A fade leaves nothing as it was.
            searched = self.settings["searched_references"]
            target.scene = survey.scene_of(target.planes[0], usable, searched)
            searched_qps = survey.qps
        canvas.is_background = plan.is_background
        canvas.resting = resting_filters(plan.layer, self.settings)
        planes, coming = self.frames.start(target, qps)
        self.archive.add(canvas, Stored(original, planes, searched_qps, plan.asked_offsets))
        return coming


def encode(
    frames: Iterable[Frame], settings: Mapping[str, Any], keeps: Keeping
) -> Iterator[Packet]:
    piece = piece_of(frames, settings["bitrate"], lambda each: first_pass(each, settings, keeps))
    governor, may_take_ahead = Governor(settings, piece), is_recorded(frames)
    with ThreadPoolExecutor(thread_count(settings["threads"])) as pool:
        for (format, _), run in groupby(frames, lambda frame: setup_of(frame, keeps)):
            encoder = Encoder(format, settings, pool, may_take_ahead, piece.follows)
            code = partial(encoder.packets, governor=governor)
            # A file is read while the helpers work, so a wait for it is no time to spare.
            if not (encoder.overlap.is_recorded and encoder.overlap.frames > 1):
                code = partial(paced, code, set_pace=encoder.frames.crew.set_pace)
            yield from code(run)


def after_each_frame(frames: list[Frame], settings: Mapping[str, Any]) -> Iterator[Encoder]:
    """For training, which looks at the encoder's state."""
    with ThreadPoolExecutor(1) as pool:
        encoder = Encoder(frames[0].format, {**settings, "threads": 1}, pool)
        for _ in encoder.packets(frames, Governor(settings, WHOLE)):
            yield encoder
