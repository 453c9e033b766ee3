"""A function's syntax tree, and a function made from that tree again."""

import ast
import linecache
from collections.abc import Callable
from copy import deepcopy
from functools import cache
from types import CodeType
from typing import Any

Definition = ast.FunctionDef | ast.Lambda


def source_lines(function: Callable[..., Any]) -> list[str]:
    """Of the file or notebook cell that defines it, as it is now. Piped-in code has none."""
    name = function.__code__.co_filename
    linecache.checkcache(name)
    return linecache.getlines(name, function.__globals__)


@cache
def _definitions(source: str) -> list[Definition]:
    return [node for node in ast.walk(ast.parse(source)) if isinstance(node, Definition)]


def _defines(node: Definition, code: CodeType) -> bool:
    if isinstance(node, ast.Lambda):  # One line can hold several.
        body = node.body
        place = body.lineno, body.end_lineno, body.col_offset, body.end_col_offset
        return code.co_name == "<lambda>" and place in code.co_positions()
    first_line = node.decorator_list[0].lineno if node.decorator_list else node.lineno
    return (node.name, first_line) == (code.co_name, code.co_firstlineno)


def definition_of(code: CodeType, lines: list[str]) -> Definition | None:
    """A copy, which may be changed."""
    found = (node for node in _definitions("".join(lines)) if _defines(node, code))
    return deepcopy(next(found, None))


def code_from(definition: Definition, like: CodeType) -> CodeType:
    """With the file, the name and the closure's variables of the code that it replaces."""
    module: Any = ast.parse(f"def outer({', '.join(like.co_freevars)}): pass")
    body: list[ast.stmt] = module.body[0].body
    if like.co_name not in like.co_freevars:
        body.append(ast.Global([like.co_name]))
    body.append(ast.Expr(definition) if isinstance(definition, ast.Lambda) else definition)
    code = compile(ast.fix_missing_locations(module), like.co_filename, "exec", dont_inherit=True)
    for _ in ("outer", "the function in it"):
        code = [each for each in code.co_consts if isinstance(each, CodeType)][-1]
    return code.replace(co_qualname=like.co_qualname)
