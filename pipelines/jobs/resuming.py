"""Whether an encode goes on from earlier work, starts afresh, or is refused."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from bitstream.errors import LqvError, SettingError
from pipelines.jobs.recipe import UNSHOWN, Recipe, changes, digest_of
from pipelines.jobs.work_folder import ENDING, RECIPE, Result, WorkFolder, work_folder_of
from pipelines.notices import notices
from pipelines.parallel.versions import code_digest

START_OVER = "--force without --resume starts again"
GO_ON = "the same command with --resume goes on"


@dataclass
class Work:
    """One encode's use of a work folder."""

    folder: WorkFolder
    recipe: Recipe | None
    """None if no later run can go on from it, so that results need not stay after their use."""
    was_begun: bool = False
    """Whether an earlier run has left the folder."""
    is_unfinished: bool = False
    """Set it to keep the results although nothing has failed."""

    def name_for(self, aim: str) -> str:
        """A result is never taken for that of another recipe, even if the folder's is lost."""
        return digest_of({**(self.recipe or {}), "aim": aim}).hex()

    def claim(self, output: BinaryIO, size: int) -> None:
        """Before an output takes its place: make it safe, and note that it is this encode's."""
        if self.recipe:
            os.fsync(output.fileno())
            self.folder.keep(self.name_for(f"{size} bytes") + ".output", Result({}))

    def has_claimed(self, output: Path) -> bool:
        return bool(self.folder.get(self.name_for(f"{output.stat().st_size} bytes") + ".output"))


@contextmanager
def work_for(
    output: Path | None, recipe: Recipe | None, resume: bool, force: bool
) -> Iterator[Work]:
    """The folder goes at the end, unless a later run can use it. A pipe gets a temporary one."""
    with ExitStack() as stack:
        if output:
            path = work_folder_of(output)
        else:
            path = Path(stack.enter_context(tempfile.TemporaryDirectory(ENDING, "lqv-")))
        recipe = recipe and {**recipe, "lqv itself": UNSHOWN + code_digest("codec")}
        work, is_needed = Work(WorkFolder(path), recipe), True
        stack.callback(lambda: work.folder.close(is_needed))
        goes_on = _prepare(work, resume, force)
        try:
            yield work
            is_needed = work.is_unfinished
        except SettingError:  # The same command would only fail again.
            is_needed = goes_on
            raise
        finally:
            if is_needed := is_needed and bool(recipe) and work.folder.has_results():
                notices.info("the finished pieces stay in %s: %s", path.name, GO_ON)


def _prepare(work: Work, resume: bool, force: bool) -> bool:
    """Gives whether there are results to go on from."""
    folder, starts_over = work.folder, force and not resume
    earlier = folder.get(RECIPE)
    work.was_begun = earlier is not None
    is_other = earlier and earlier.note != work.recipe
    if earlier and is_other and not starts_over and (resume or folder.has_results()):
        reason = f"but {changes(earlier.note, work.recipe)}" if work.recipe else f"and {GO_ON}"
        raise LqvError(f"{folder.path} holds an unfinished encode, {reason}; {START_OVER}")
    if starts_over or not work.recipe:
        folder.remove("*")
    if work.recipe:
        folder.keep(RECIPE, Result(dict(work.recipe)))
    if goes_on := folder.has_results():
        notices.info("going on from the work in %s", folder.path.name)
    return goes_on
