"""What `lqv preview` and `lqv serve` share."""

import json
from pathlib import Path
from typing import Annotated

import typer

from bitstream.errors import SettingError

SUMMARY = (
    "%(frames)d frames at %(fps).1f fps, %(dropped)d dropped, %(kbps).0f kb/s, %(psnr_y).2f dB, "
    "95%% within %(latency_ms_p95)s ms"
)

Source = Annotated[str, typer.Argument(help="A camera's number, screen:0, a video or its address.")]
Pipeline = Annotated[
    str | None,
    typer.Option(
        metavar="CHAIN", help="The chain of stages; see lqv stages.", show_default="hybrid"
    ),
]
Preset = Annotated[
    str | None, typer.Option(metavar="NAME", help="Of the hybrid coder; realtime by default.")
]
Record = Annotated[
    Path | None, typer.Option(metavar="FILE.lqv", help="Keep the stream, switches included.")
]
Report = Annotated[
    Path | None, typer.Option(metavar="FILE.json", help="Write frame rate, delay and drops.")
]
Loop = Annotated[bool, typer.Option("--loop", help="Play a file again and again.")]


def check_outputs(source: str, record: Path | None, report: Path | None, force: bool) -> None:
    from pipelines.outputs import check_output
    from pipelines.reader import files_of

    for output in filter(None, (record, report)):
        check_output(output, force, files_of(source))
    if record and report and record.resolve() == report.resolve():
        raise SettingError("--record and --report need different files")


def sum_up(figures: dict[str, object], notice: str, report: Path | None, force: bool) -> None:
    from pipelines.files import notices
    from pipelines.outputs import replacing

    if report:
        with replacing(report, force) as temporary:
            temporary.write_text(json.dumps(figures, indent=2) + "\n")
    if figures["frames"]:
        notices.info(SUMMARY, figures)
    if notice:
        notices.info(notice)
