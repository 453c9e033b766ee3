"""Turns `print`, `assert` and `raise` into reports, whose text Python then puts together.

Numba would build strings in memory, which kernels cannot allocate. So a message becomes a template
for `str.format`, and the kernel hands over only the values.
"""

import sys
from collections import defaultdict
from collections.abc import Callable
from dis import opmap, opname
from functools import partial
from types import FunctionType
from typing import Any

from numba.core import ir
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.errors import TypingError
from numba.core.ir_utils import build_definitions

from codec.kernels import reports
from codec.kernels.compiler.mistakes import refuse_containers, refuse_handlers
from codec.kernels.sources import code_from, definition_of, source_lines

HAS_SPECIFICATION = 4
"""The flag of Python 3.11's and 3.12's FORMAT_VALUE for a field such as {x:.2f}."""


def _without_f_strings(name: str, argument: int) -> tuple[str, int]:
    """Numba reads only the plainest fields. So each becomes a set, and the string a list."""
    fields = {"FORMAT_SIMPLE": 1, "FORMAT_WITH_SPEC": 2}
    fields["FORMAT_VALUE"] = 2 if argument & HAS_SPECIFICATION else 1
    if name in fields:
        return "BUILD_SET", fields[name]
    return {"BUILD_STRING": "BUILD_LIST", "CONVERT_VALUE": "NOP"}.get(name, name), argument


def readable(function: Any) -> Any:
    """The function in byte code that Numba can read."""
    code = function.__code__
    is_pytests = "@pytest_ar" in code.co_names  # pytest rewrites a test file's assertions.
    if is_pytests and (definition := definition_of(code, source_lines(function))):
        code = code_from(definition, like=code)
    refuse_handlers(code)
    changed = bytearray()
    for operation, argument in zip(code.co_code[::2], code.co_code[1::2], strict=True):
        name, argument = _without_f_strings(opname[operation], argument)
        changed += bytes([opmap[name], argument])
    code = code.replace(co_code=bytes(changed))
    return FunctionType(code, function.__globals__, None, None, function.__closure__)


class Message(ir.Print):
    """Numba infers the types of a `Print`'s arguments, and asks nothing else of it."""

    def __init__(self, handle: Callable[..., None], values: list[Any], loc: Any) -> None:
        super().__init__(values, None, loc)
        self.handle = handle


class _Rewriter:
    def __init__(self, function: Any) -> None:
        self.assignments = defaultdict(list)
        for block in function.blocks.values():
            for each in block.find_insts(ir.Assign):
                self.assignments[each.target.name].append(each)

    def origin_of(self, variable: Any) -> Any:
        """The one assignment that gives a temporary its value, through any copies, or None."""
        if not variable.is_temp:
            return None
        origins = {
            id(found): found
            for each in self.assignments[variable.name]
            for found in [self.origin_of(each.value) if isinstance(each.value, ir.Var) else each]
        }
        return origins.popitem()[1] if len(origins) == 1 else None

    def value_of(self, variable: Any) -> Any:
        """Of a constant, or a global perhaps within a module. Otherwise None."""
        value = getattr(self.origin_of(variable), "value", None)
        if isinstance(value, ir.Expr) and value.op == "getattr":
            return getattr(self.value_of(value.value), value.attr, None)
        return value.value if isinstance(value, ir.Const | ir.Global | ir.FreeVar) else None

    def expression_of(self, variable: Any, *operations: str) -> Any:
        value = getattr(self.origin_of(variable), "value", None)
        return value if isinstance(value, ir.Expr) and value.op in operations else None

    def drop(self, variable: Any) -> None:
        """Keep Numba from looking for the type of what only Python will use."""
        if origin := self.origin_of(variable):
            origin.value = ir.Const(None, origin.loc)

    def template_of(self, variable: Any, values: list[Any]) -> str:
        """The variables that the template's fields stand for are added to `values`."""
        part = self.expression_of(variable, "build_list", "build_set")
        if part is None:
            values.append(variable)
            return f"{{{len(values) - 1}}}"
        self.drop(variable)
        first, *rest = (self.template_of(each, values) for each in part.items)
        is_specified = part.op == "build_set" and rest
        return f"{first[:-1]}:{rest[0]}}}" if is_specified else "".join([first, *rest])

    def printing(self, call: Any) -> Message:
        options, values = dict(call.kws), list[Any]()
        stream = "stdout"
        if file := options.pop("file", None):
            if self.value_of(file) not in (sys.stdout, sys.stderr):
                raise TypingError("a kernel prints only to sys.stdout or sys.stderr", call.loc)
            stream = "stderr" if self.value_of(file) is sys.stderr else stream
            self.drop(file)
        flush = "flush" in options and bool(self.value_of(options.pop("flush")))
        marks = {"sep": " ", "end": "\n"}
        if call.vararg or set(options) - set(marks):
            raise TypingError("print takes only values, sep, end, file and flush", call.loc)
        marks |= {name: self.template_of(each, values) for name, each in options.items()}
        template = marks["sep"].join([self.template_of(each, values) for each in call.args])
        handle = partial(reports.printed, template + marks["end"], stream, flush)
        return Message(handle, values, call.loc)

    def raising(self, statement: Any) -> Message:
        exception, values = statement.exception, list[Any]()
        call = exception and self.expression_of(exception, "call")
        kind = exception and self.value_of(call.func if call else exception)
        if not (isinstance(kind, type) and issubclass(kind, Exception)):
            raise TypingError("a kernel raises only as in: raise ValueError(text)", statement.loc)
        template = ", ".join([self.template_of(each, values) for each in call.args] if call else [])
        self.drop(exception)
        return Message(partial(reports.raised, kind, template), values, statement.loc)

    def rewrite(self, block: Any) -> None:
        body = []
        for statement in block.body:
            value = statement.value if isinstance(statement, ir.Assign) else None
            callee = isinstance(value, ir.Expr) and value.op == "call" and self.value_of(value.func)
            if callee is breakpoint:
                raise TypingError("set NUMBA_DISABLE_JIT=1 to stop in a kernel", statement.loc)
            if callee is print:
                body.append(self.printing(value))
                statement.value = ir.Const(None, statement.loc)
            elif isinstance(statement, ir.Raise):
                body.append(self.raising(statement))
                statement = ir.StaticRaise(Exception, (), statement.loc)
            body.append(statement)
        block.body = body


@register_pass(mutates_CFG=False, analysis_only=False)
class RewriteMessages(FunctionPass):
    _name = "lqv_rewrite_messages"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        function = state.func_ir
        rewriter = _Rewriter(function)
        for block in function.blocks.values():
            rewriter.rewrite(block)
        refuse_containers(function)
        function._definitions = build_definitions(function.blocks)
        return True
