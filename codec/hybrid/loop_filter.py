"""The stage that puts a user's filter inside the hybrid's prediction loop."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from bitstream.errors import SettingError
from codec.stage import Stage


@dataclass(frozen=True)
class LoopFilter(Stage):
    """Improves each decoded picture before it is shown and predicted from, where that pays."""

    role = "loop filter"

    def apply(self, insides: Any) -> Any:
        """A better `insides.filtered`: all its planes, or luma alone, in the same units.

        The decoder calls it too, and must get the very same numbers.
        """
        raise SettingError(f"the loop filter {self.name} needs a method apply(self, insides)")

    def __call__(self, items: Iterable[Any]) -> Iterator[Any]:
        call = f"Hybrid(loop_filter={type(self).__name__}())"
        raise SettingError(f"a loop filter works inside the hybrid: write {call}")
