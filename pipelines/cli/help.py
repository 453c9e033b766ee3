"""Help in the user's words, without Python's types or the notation of ranges."""

import re
from typing import Any

from typer.core import TyperCommand


class PlainCommand(TyperCommand):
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
