"""The kinds of stage: frozen dataclasses of options that turn one stream into another."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Self, overload

from bitstream.errors import FormatError, SettingError
from codec.frame import Filtering, Frame, Undoable
from codec.header import StageRecord
from codec.insides import Insides
from codec.options import check_options, options_of, spell_option
from codec.packet import Packet
from codec.stream import Stream, fed
from codec.video_format import Keeping, VideoFormat

Step = Callable[[Iterable[Any]], Iterable[Any]]
"""A stage, or a generator function."""


@dataclass(frozen=True)
class Stage:
    name: ClassVar[str]
    """What chains and file headers call it."""
    role: ClassVar[str] = "stage"
    """Its place in a chain: one of `codec.chain.ROLES`."""
    widest: ClassVar[Keeping] = "basic"
    """The samplings that a file of it may have."""

    def __post_init__(self) -> None:
        check_options(self)

    def __str__(self) -> str:
        """The stage as a chain writes it, without the options that have their defaults."""
        changed = (
            f"{item.name}={spell_option(getattr(self, item.name))}"
            for item in fields(self)
            if item.name in options_of(self) and getattr(self, item.name) != item.default
        )
        return ":".join([self.name, *changed])

    @property
    def keeps(self) -> Keeping:
        """The samplings that it takes with its options. A reader that is told converts others."""
        return self.widest

    def __call__(self, items: Iterable[Any]) -> Iterator[Any]:
        raise NotImplementedError

    def __or__(self, following: Step) -> "Chain":
        return Chain((*stages_in(self), *stages_in(following)))

    @overload
    def __ror__(self, items: Iterable[Any]) -> Stream[Any]: ...
    @overload
    def __ror__(self, items: Step) -> "Chain": ...
    def __ror__(self, items: Iterable[Any] | Step) -> "Stream[Any] | Chain":
        if callable(items) and not isinstance(items, Iterable):
            return Chain((*stages_in(items), *stages_in(self)))
        return Stream(fed(self, items))

    def record(self) -> StageRecord:
        """Every option that the decoder needs, defaults too, since defaults may change."""
        stored = (key for key, option in options_of(self).items() if option.stored)
        settings = {key: getattr(self, key) for key in stored if getattr(self, key) is not None}
        return StageRecord(self.name, settings)

    @classmethod
    def attached_options(cls, attachment: bytes) -> dict[str, Any]:
        """The options that `record` put into the attachment."""
        return {}

    @classmethod
    def from_record(cls, record: StageRecord) -> Self:
        stored = {key for key, option in options_of(cls).items() if option.stored}
        if unknown := sorted(record.settings.keys() - stored):
            raise FormatError(
                f"the file sets {cls.name}:{unknown[0]}, which needs a later version of lqv"
            )
        try:
            return cls(**record.settings, **cls.attached_options(record.attachment))
        except SettingError as error:
            raise FormatError(f"the file's header is not valid: {error}") from error


@dataclass(frozen=True)
class Chain(Stage):
    """Stages that run one after another. An open coder holds its quantizer."""

    name = "chain"
    stages: tuple[Stage, ...] = ()

    @property
    def keeps(self) -> Keeping:
        return self.stages[0].keeps if self.stages else "basic"

    @property
    def coder(self) -> Any:
        return next(stage for stage in self.stages if stage.role == "coder")

    def with_options(self, **options: Any) -> "Chain":
        """The same stages, with other options for the coder."""
        coder = self.coder
        return Chain(tuple(replace(s, **options) if s is coder else s for s in self.stages))

    def __call__(self, items: Iterable[Any]) -> Iterator[Any]:
        for stage in self.stages:
            items = fed(stage, items)
        return iter(items)

    def __str__(self) -> str:
        return ",".join(map(str, self.stages))


@dataclass(frozen=True)
class _Function(Stage):
    """A generator function in a chain."""

    name = "function"
    step: Step

    def __call__(self, items: Iterable[Any]) -> Iterator[Any]:
        return iter(self.step(items))

    def __str__(self) -> str:
        return getattr(self.step, "__name__", self.name)


def stages_in(step: Step) -> tuple[Stage, ...]:
    if isinstance(step, type) and hasattr(step, "role"):
        raise SettingError(f"a chain takes a stage, not its class: write {step.__name__}()")
    if not callable(step):
        raise SettingError(f"a stage or function must follow |, not {type(step).__name__}")
    if isinstance(step, Chain):
        return step.stages
    return (step if isinstance(step, Stage) else _Function(step),)


@dataclass(frozen=True)
class Filter(Stage):
    """Frames to frames, in front of a coder. The decoder calls `restore` on what it decodes.

    One that has only `restore` is a post-filter.
    """

    role = "filter"

    needs_blocks: ClassVar[bool] = False
    """Whether `restore` must get `frame.blocks`."""

    def apply(self, frame: Frame) -> Frame:
        return frame

    def output_format(self, format: VideoFormat) -> VideoFormat:
        return format

    def restore(self, frame: Frame, format: VideoFormat) -> Frame:
        """Bring a decoded frame back to the `format` that went into the filter."""
        return frame

    def __call__(self, items: Iterable[Frame]) -> Iterator[Frame]:
        for frame in items:
            if not isinstance(frame, Frame):
                raise SettingError(
                    f"{self.name} takes frames, not {type(frame).__name__}: "
                    "a filter stands before the coder, even if it has only restore"
                )
            history = (*frame.history, Filtering(self, frame))
            yield replace(self.apply(frame), history=history, steering=frame.steering)


@dataclass(frozen=True)
class DecodeJob:
    """What a coder is given to decode packets that share one header."""

    records: tuple[StageRecord, ...]
    """The coder's own record, then those of its parts."""
    format: VideoFormat
    """Of the frames that the coder was given, after any filters."""
    threads: int = 1
    inspect: bool = False
    """Whether to fill in `Frame.blocks`."""


@dataclass(frozen=True)
class Coder(Stage):
    """Frames in, coded frames out."""

    role = "coder"
    is_open: ClassVar[bool] = False
    """Whether it takes a quantizer and is followed by an entropy coder."""

    @classmethod
    def decode(cls, packets: Iterable[Packet], job: DecodeJob) -> Iterator[Frame]:
        """One frame for each packet, in display order.

        The packets start at a key frame and may end anywhere. At a packet that makes no sense,
        the frames decoded so far are given and then DamageError is raised.
        """
        raise NotImplementedError

    @classmethod
    def look_inside(
        cls, packets: Iterable[Packet], job: DecodeJob, coding_order: bool
    ) -> Iterator[Insides]:
        """As `decode`, with what the coder can tell of each frame. Here, that is nothing."""
        for number, frame in enumerate(cls.decode(packets, job)):
            insides = Insides()
            insides.frame, insides.number = frame, number
            insides.frame_type = "P" if number else "I"
            yield insides

    @classmethod
    def qp_of(cls, data: bytes) -> int | None:
        """That of a packet, if the coder has any and the packet is long enough to tell."""
        return None

    @classmethod
    def layer_of(cls, data: bytes) -> int:
        """A packet's temporal layer."""
        return 0

    def keeping_insides(self) -> "Coder":
        """The same coder, which fills in `Packet.insides` if it can."""
        return self


def setup_of(
    frame: Frame, keeps: Keeping = "basic"
) -> tuple[VideoFormat, list[tuple[Undoable, VideoFormat]]]:
    """All that a header says of a frame. When it changes, a coder starts afresh."""
    if not isinstance(frame, Frame):
        raise SettingError(f"a coder takes frames, not {type(frame).__name__}")
    keeps = "basic" if frame.history else keeps
    if frame.format.within(keeps) is not frame.format:
        raise SettingError(
            f"this coder cannot take {frame.format.sampling}: use the lossless coder, "
            f"or convert to {frame.format.within(keeps).sampling}"
        )
    return frame.format, [(stage, before.format) for stage, before in frame.history]
