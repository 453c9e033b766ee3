"""What `lqv preview` and `lqv serve` share: their outputs, their set-up and their summary."""

import json
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from typing import BinaryIO, Self

from bitstream.errors import SettingError
from pipelines.cli.session import until_interrupted
from pipelines.live.capture import Capture, Captured
from pipelines.live.pace import Pace
from pipelines.live.preview import Preview
from pipelines.live.switchboard import Switchboard
from pipelines.live.timers import fine_timers
from pipelines.live.window import Window
from pipelines.notices import notices
from pipelines.outputs import check_output, write_file
from pipelines.reader import files_of

SUMMARY = (
    "%(frames)d frames at %(fps).1f fps, %(dropped)d dropped, %(kbps).0f kb/s, %(psnr_y).2f dB, "
    "95%% within %(latency_ms_p95)s ms"
)


class LiveRun(ExitStack):
    """Holds all that a live command opens, and sums up once that is closed."""

    def __init__(self, source: str, record: Path | None, report: Path | None, force: bool) -> None:
        super().__init__()
        for output in filter(None, (record, report)):
            check_output(output, force, files_of(source))
        if record and report and record.resolve() == report.resolve():
            raise SettingError("--record and --report need different files")
        self._record, self._report, self._force = record, report, force
        self._preview: Preview | None = None
        self.more_figures: Callable[[], dict[str, object]] = dict

    def __enter__(self) -> Self:
        self.enter_context(fine_timers())
        self.callback(self._sum_up)
        return self

    def prepare(
        self,
        capture: Capture,
        switchboard: Switchboard,
        window: Window | None,
        *,
        may_ease: bool,
        may_shrink: bool,
    ) -> Preview:
        # Whoever reads a recording may count on frames of one size.
        pace = Pace(capture.sample.format, may_ease, may_shrink and not self._record)
        preview = Preview(capture, switchboard, pace, window)
        preview.prepare()
        self._preview = preview
        return preview

    def captures(self, limit: int | None) -> Iterator[Captured]:
        assert self._preview
        return until_interrupted(islice(self._preview.captures(), limit))

    def open_recording(self) -> BinaryIO | None:
        """Written in place and flushed frame by frame, so that even a crash leaves it playable."""
        return self.enter_context(self._record.open("wb")) if self._record else None

    def _sum_up(self) -> None:
        if self._preview is None:
            return
        figures = self._preview.report() | self.more_figures()
        if self._report:
            write_file(self._report, f"{json.dumps(figures, indent=2)}\n".encode(), self._force)
        if figures["frames"]:
            notices.info(SUMMARY, figures)
        if notice := self._preview.pace.notice:
            notices.info(notice)
