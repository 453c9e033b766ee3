"""What `--target-vmaf` and `--target-size` share, since both may encode a video more than once."""

import logging
from collections import Counter
from contextlib import AbstractContextManager

from bitstream.errors import SettingError
from pipelines.cli.session import was_interrupted
from pipelines.cli.terminal import say
from pipelines.files import live_kind
from pipelines.notices import only_notices

MOST_ENCODES = 3


def check_source(source: str, flag: str) -> None:
    if kind := live_kind(source):
        raise SettingError(
            f"{flag} reads its input twice, which {kind} "
            "does not allow: use a file, or --qp or --bitrate"
        )


def keep_the_earlier_file(is_repeat: bool) -> None:
    """Call it before a repeated encode replaces the file."""
    if is_repeat and was_interrupted():
        say("keeping the whole file from the encode before")
        raise KeyboardInterrupt


def each_notice_once() -> AbstractContextManager[None]:
    """The input is read several times, and would give its notices as often."""
    counts: Counter[str] = Counter()

    def is_new(record: logging.LogRecord) -> bool:
        counts[record.getMessage()] += 1
        return counts[record.getMessage()] == 1

    return only_notices(is_new)
