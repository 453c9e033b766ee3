"""Help in the user's words, without Python's types or the notation of ranges."""

import re
from typing import Any

from typer import TyperException
from typer.core import TyperCommand

from bitstream.errors import SettingError

FOREIGN_FLAGS = {
    "--qp": ("--crf", "-crf", "-qp", "-q", "--quality"),
    "--start": ("-ss", "--start-at"),
    "--duration": ("-t", "-to", "--stop-at"),
    "--size": ("-s", "--width", "--height", "--scale"),
    "--max-fps": ("-r", "--rate"),
    "--bitrate": ("-b:v", "-b", "--vb"),
    "--max-bitrate": ("-maxrate", "--maxrate", "--vbv-maxrate"),
    "--key-frames": ("-force_key_frames",),
    "--target-size": ("-fs",),
    "--preset": ("-preset",),
    "--no-audio": ("-an",),
    "--force": ("-y",),
}
"""What FFmpeg and HandBrake call each of ours, or the nearest that they have."""


class PlainCommand(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        words = [word.partition("=")[0] for word in args]
        try:
            return super().parse_args(ctx, args)
        except TyperException as error:
            if error.format_message().startswith("No such option"):
                self._point_to_our_flag(words)
            raise

    def _point_to_our_flag(self, words: list[str]) -> None:
        ours = {flag: each for each in self.params for flag in each.opts}
        for word in (word for word in words if word not in ours):
            if word in ("-i", "-o"):
                raise SettingError(f"lqv has no {word}: name the input first, then the output")
            for flag, foreign in FOREIGN_FLAGS.items():
                if word in foreign and flag in ours:
                    meaning = getattr(ours[flag], "help", "")
                    raise SettingError(f"lqv has no {word}: use {flag}. {meaning}")

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = (each for each in self.params if each.param_type_name == "argument")
        return ["[OPTIONS]", *(_name(a) if a.required else f"[{_name(a)}]" for a in arguments)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        for kind in ("argument", "option"):
            rows = [
                (_name(each) if kind == "argument" else record[0], _plain(record[1]))
                for each in self.get_params(ctx)
                if each.param_type_name == kind and (record := each.get_help_record(ctx))
            ]
            if rows:
                with formatter.section(f"{kind.title()}s"):
                    formatter.write_dl(rows)


def _name(argument: Any) -> str:
    return argument.metavar or argument.name.upper()


def _plain(help: str) -> str:
    """Of the notes in brackets, only the default is left."""
    text, notes = re.fullmatch(r"(.*?)(?:  \[(.*)\])?", help, re.S).groups("")  # type: ignore[union-attr]
    default = re.search(r"default: \(?([^;)]*)", notes)
    return f"{text}  [default: {default[1]}]" if default else text
