"""Lines of kernels' source, as errors name them."""

import linecache
from typing import NamedTuple

from bitstream.errors import LqvError
from codec.kernels.functions import FILES, Routine

MOST_PLACES = 3


class Place(NamedTuple):
    """It holds no path, since stored code may have been compiled in another folder."""

    routine: str
    line: int

    @property
    def file(self) -> str:
        return FILES[self.routine]

    @property
    def text(self) -> str:
        return linecache.getline(self.file, self.line).strip()

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"


def start_of(routine: Routine) -> Place:
    """The line of its `def`, or if that cannot be read, of its first decorator."""
    place = Place(routine.name, routine.function.__code__.co_firstlineno)
    while place.text.startswith("@"):
        place = Place(routine.name, place.line + 1)
    return place


class CompileError(LqvError, TypeError):
    """A function that is not in the language of kernels.

    Its arguments are the reason, the place of the mistake, and the places of the calls to there.
    """

    def called_from(self, place: Place) -> "CompileError":
        return CompileError(*self.args, place)

    def __str__(self) -> str:
        reason, mistake, *calls = self.args[: 1 + MOST_PLACES]
        lines = [f"{mistake}: {reason}", f"    {mistake.text}"]
        for call in calls:
            lines += f"  called from {call}", f"    {call.text}"
        return "\n".join(line for line in lines if line.strip())
