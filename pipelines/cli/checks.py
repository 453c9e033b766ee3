"""`lqv encode --verify` and `--trace`."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path

from codec.checking import traced, verified
from codec.stage import Chain
from pipelines.outputs import check_output


@contextmanager
def checked(chain: Chain, verify: bool, trace: Path | None, overwrite: bool) -> Iterator[Chain]:
    """The chain with its checks.

    The trace is written in place and ahead of the verdict, since it is wanted most after a failure.
    """
    if trace is None:
        yield verified(chain) if verify else chain
        return
    check_output(trace, overwrite)
    with ExitStack() as stack:
        opened = cache(lambda: stack.enter_context(trace.open("w", encoding="utf-8")))
        chain = traced(chain, lambda lines: opened().writelines(lines))
        yield verified(chain) if verify else chain
