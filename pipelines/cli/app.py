"""Dispatch to a subcommand, and turn whatever goes wrong into one line and an exit status."""

import atexit
import gc
import sys
import threading
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from bitstream.errors import LqvError, SettingError
from pipelines.cli.help import PlainCommand
from pipelines.cli.progress import compiler_bar
from pipelines.cli.session import command_session
from pipelines.cli.terminal import (
    FAILED,
    INTERRUPTED,
    WRONG_CALL,
    explain,
    say,
    silence,
    take_any_text,
)
from pipelines.files import closed_pipes

COMMANDS = (
    "encode",
    "decode",
    "info",
    "trace",
    "cut",
    "join",
    "share",
    "compare",
    "rd",
    "filter",
    "preview",
    "serve",
    "play",
    "reproduce",
    "train",
    "stages",
    "compile",
)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run `lqv` and return its exit status."""
    if arguments is None:
        _put_off_collecting()
        take_any_text()
    words = list(sys.argv[1:] if arguments is None else arguments)
    session = None
    try:
        with command_session() as session, compiler_bar(), closed_pipes():
            status = _run(words or ["--help"])
            sys.stdout.flush()
        return session.signal_status or status if words else WRONG_CALL
    except KeyboardInterrupt:
        return _fail("interrupted", (session and session.signal_status) or INTERRUPTED)
    except typer.TyperException as error:
        return _fail(error.format_message(), error.exit_code)
    except LqvError as error:
        say(*_lines_of(error))
        return WRONG_CALL if isinstance(error, SettingError) else FAILED
    except BrokenPipeError:
        # Or Python would fail again when it flushes standard output on leaving.
        silence(sys.stdout)
        return _fail("the pipe was closed before all was written", FAILED)
    except (OSError, MemoryError) as error:
        return _fail(explain(error), FAILED)
    except Exception as error:
        if type(error).__name__ != "BdbQuit":  # By name, since importing bdb slows every start.
            raise
        return _fail("the debugger was quit", FAILED)


def _put_off_collecting() -> None:
    """Looking for garbage among imported modules would take a quarter of a short run."""
    gc.disable()
    timer = threading.Timer(1, gc.enable)
    timer.daemon = True
    timer.start()
    atexit.register(gc.freeze)


def _run(words: list[str]) -> int:
    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    app.callback(context_settings={"help_option_names": ["-h", "--help"]})(_lqv)
    for name in words[:1] if words[0] in COMMANDS else COMMANDS:
        function = getattr(import_module(f"pipelines.cli.{name}"), name)
        app.command(name, cls=PlainCommand, short_help=function.__doc__.partition("\n")[0])(
            function
        )
    command = typer.main.get_command(app)
    try:
        with command.make_context("lqv", list(words)) as context:
            command.invoke(context)
    except typer.Exit as stop:
        return stop.exit_code
    return 0


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"lqv {version('lqv')}")
        raise typer.Exit


def _lqv(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """A streaming video codec built on E16 lattice vector quantization."""


def _lines_of(error: LqvError) -> list[str]:
    """One line, but for a kernel's compile error, the only LqvError that is also a TypeError."""
    causes = (each for each in (error, error.__cause__) if isinstance(each, LqvError))
    quotes_source = any(isinstance(each, TypeError) for each in causes)
    return f"error: {error}".split("\n", -1 if quotes_source else 0)


def _fail(message: str, status: int) -> int:
    say(f"error: {message}")
    return status
