"""What an experiment asks of a codec, ours or a peer."""

import traceback
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from bitstream.errors import LqvError
from codec.frame import Frame


@dataclass(frozen=True)
class Knob:
    """The setting that trades rate for quality."""

    name: str
    ladder: tuple[float, ...]
    """The values along a curve."""
    limits: tuple[int, int] | None = None
    """Every whole number between them is a setting too. Of an outside codec that is not known."""


@dataclass(frozen=True)
class Account:
    """Where a stream's bytes went. The lists are in display order, or empty if unknown."""

    size: int
    frame_bytes: list[int]
    frame_types: list[str]
    bits: dict[str, float]
    """By kind of syntax, where the encoder tells."""


class Coded(Protocol):
    """An encoded clip."""

    def play(self) -> None:
        """Decode and discard, to be timed."""

    def frames(self) -> Iterator[Frame]: ...

    def account(self) -> Account: ...


class Encoder(Protocol):
    def __call__(self, frames: Sequence[Frame]) -> Coded: ...


class Contender(Protocol):
    """A codec with all but one of its settings fixed. It is pickled for the workers."""

    @property
    def name(self) -> str: ...

    @property
    def knob(self) -> Knob: ...

    @property
    def runs_programs(self) -> bool:
        """If so, its `settings` hold the commands, under encode and decode."""

    def settings(self, threads: int) -> dict[str, str]:
        """What someone needs to know to repeat the measurement."""

    def digest(self) -> str:
        """Changes with anything but the knob that could change the stream."""

    def encoder(self, setting: float, threads: int) -> AbstractContextManager[Encoder]: ...


def reason_of(error: BaseException) -> str:
    """Why a codec failed, and for a fault in its code also where."""
    if isinstance(error, LqvError):
        return str(error)
    reason = f"{type(error).__name__}: {error}"
    for step in traceback.extract_tb(error.__traceback__)[-1:]:
        reason += f" (in {step.name}, line {step.lineno} of {Path(step.filename).name})"
    return reason
