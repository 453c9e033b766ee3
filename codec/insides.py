"""What every coder can tell of a frame, beside its samples."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from codec.frame import Frame, Planes

PLANE_NAMES = "YUVA"


class Element(NamedTuple):
    """One syntax element, as it was written or read."""

    area: tuple[int, ...] | None
    """Its block's x, y, width and height in luma samples. None if it is of the whole frame."""
    plane: int | None
    name: str
    value: int | str
    bits: float

    @property
    def place(self) -> str:
        return "block {},{} {}x{}".format(*self.area) if self.area else "the frame's own fields"


class Insides:
    """A decoded frame with the way to it. docs/inside.md describes the attributes."""

    frame: Frame
    packet: Any
    """A `Packet`, whose module imports this one."""
    number: int
    frame_type: str
    qp: int
    prediction: Planes
    residual: Planes
    motion: np.ndarray

    def move_numbers(self, offset: int) -> None:
        self.number += offset

    def __repr__(self) -> str:
        return f"<insides of frame {self.number}: {self.frame_type} at QP {self.qp}>"

    def elements(self) -> Iterator[Element]:
        raise NotImplementedError

    def difference_from(self, encoded: "Insides") -> str | None:
        """The first block and stage in which the encoder's insides are others, if it can tell."""
        return None

    def trace_lines(self) -> Iterator[str]:
        """Frame, block, plane, name, value and bits, in columns that `diff` and `awk` can take."""
        for area, plane, name, value, bits in self.elements():
            block = "{},{} {}x{}".format(*area) if area else "- -"
            letter = "-" if plane is None else PLANE_NAMES[plane]
            yield f"{self.number:<4} {block:<15} {letter} {name:<26} {value:>5} {bits + 0:7.3f}\n"


def numbered() -> Callable[[Insides], None]:
    """Coders count from each key frame. This counts from the start, given each frame in turn."""
    count = key_number = 0

    def number(insides: Insides) -> None:
        nonlocal count, key_number
        if insides.frame_type == "I":
            key_number = count
        count += 1
        insides.move_numbers(key_number)

    return number


def unequal_sample(plane: int, encoded: np.ndarray, decoded: np.ndarray, x: int, y: int) -> str:
    values = f"{encoded[y, x]:g} in the encoder and {decoded[y, x]:g} in the decoder"
    return f"sample {x},{y} of plane {PLANE_NAMES[plane]} is {values}"
