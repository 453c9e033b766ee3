"""`lqv stages`."""

import json
from dataclasses import fields
from inspect import getdoc
from typing import Annotated, Any

import typer

from pipelines.cli.options import AsJson, Plugins


def stages(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="NAME...", help="Only these stages.")
    ] = None,
    as_json: AsJson = False,
    plugin: Plugins = None,
) -> None:
    """List the stages that --pipeline can name, and their options."""
    from codec.chain import ROLES
    from codec.registry import STAGES, load_installed, stage_class

    load_installed()
    described = [_describe(stage_class(name)) for name in names or list(STAGES)]
    if as_json:
        print(json.dumps(described, indent=1))
        return
    if not names:
        print("A chain is FILTER,...,CODER,QUANTISER,ENTROPY, each as name:option=value:...")
        print("Left-out parts get defaults. Only your own quantiser or loop filter follows hybrid.")
        print("An option without =default is unset, or follows the preset or other options.\n")
    for role in dict.fromkeys([*ROLES, *(stage["role"] for stage in described)]):
        for stage in described:
            if stage["role"] == role:
                _print_stage(stage)


def _describe(kind: Any) -> dict[str, Any]:
    from codec.options import options_of

    defaults = {item.name: item.default for item in fields(kind)}
    summary = " ".join((getdoc(kind) or "").split("\n\n")[0].split())
    return {
        "name": kind.name,
        "role": kind.role,
        # A dataclass without a docstring gets its signature as one.
        "summary": "" if summary.startswith(f"{kind.__name__}(") else summary,
        "options": [
            {
                "name": key,
                "default": defaults[key],
                "help": option.help,
                "range": option.within,
                "choices": option.choices and list(option.choices),
            }
            for key, option in options_of(kind).items()
        ],
    }


def _print_stage(stage: dict[str, Any]) -> None:
    from codec.options import spell_option

    print(f"{stage['name']} ({stage['role']}): {stage['summary']}")
    for option in stage["options"]:
        setting = option["name"].replace("_", "-")
        if option["default"] is not None:
            setting += f"={spell_option(option['default'])}"
        allowed = ""
        if option["choices"]:
            allowed = f" [{'|'.join(map(spell_option, option['choices']))}]"
        elif option["range"]:
            allowed = " [{:.12g} to {:.12g}]".format(*option["range"])
        print(f"    {setting:<24} {option['help']}{allowed}".rstrip())
    print()
