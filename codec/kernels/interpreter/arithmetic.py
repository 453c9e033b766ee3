"""Gives a function the arithmetic of machine code, and keeps each statement on its own line.

Python's integers never overflow, it refuses to divide by zero, and NumPy's scalars keep their
narrow types. So the syntax tree gets calls of the HELPERS around the operations that would differ.
"""

import ast
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np

from codec.kernels.interpreter.arrays import as_in_kernel
from codec.kernels.numbers import Single, Zero, fitted, wrapped
from codec.kernels.sources import Definition


def _calculated(function: Any, *arguments: Any) -> Any:
    """By `float`, or a function of `math` or NumPy. In Numba, these keep a float32 one."""
    result = function(*arguments)
    if isinstance(result, float) and all(type(each) is Single for each in arguments):
        return Single(result)
    return as_in_kernel(result) if isinstance(result, np.generic) else result


HELPERS = {
    "@wrapped": wrapped,
    "@fitted": fitted,
    "@calculated": _calculated,
    "@constant": as_in_kernel,
    "@zero": Zero(),
}
"""No name of the user's can hide one of these."""
_OVERFLOWING = ast.Add | ast.Sub | ast.Mult | ast.LShift | ast.Pow


def _call(name: str, *arguments: ast.expr) -> ast.expr:
    call = ast.Call(ast.Name(name, ast.Load()), list(arguments), [])
    return ast.copy_location(call, arguments[0])


def _right_operand(operator: ast.operator, operand: ast.expr) -> ast.expr:
    if isinstance(operand, ast.Constant) and operand.value in range(1, 64):
        return operand
    if isinstance(operator, ast.LShift | ast.RShift):  # Processors take six bits of the count.
        return ast.copy_location(ast.BinOp(operand, ast.BitAnd(), ast.Constant(63)), operand)
    if isinstance(operator, ast.Div | ast.FloorDiv | ast.Mod):
        either = ast.BoolOp(ast.Or(), [operand, ast.Name("@zero", ast.Load())])
        return ast.copy_location(either, operand)
    return operand


class MachineArithmetic(ast.NodeTransformer):
    def __init__(self, outside: Mapping[str, Any], result: str | None) -> None:
        """`outside` has the globals and the closure, and `result` a type to convert results to."""
        self.outside, self.result = outside, result

    def rewrite(self, definition: Definition) -> Definition:
        self.generic_visit(definition)
        return definition

    def _value_of(self, node: ast.expr) -> Any:
        """Of a name from outside the function, perhaps within a module."""
        if isinstance(node, ast.Attribute):
            owner = self._value_of(node.value)
            return getattr(owner, node.attr, None) if isinstance(owner, ModuleType) else None
        return self.outside.get(node.id) if isinstance(node, ast.Name) else None

    def visit_Name(self, node: ast.Name | ast.Attribute) -> ast.AST:
        if isinstance(self._value_of(node), np.ndarray | np.generic):
            return _call("@constant", node)
        return self.generic_visit(node)

    visit_Attribute = visit_Name

    def visit_Call(self, node: ast.Call) -> ast.AST:
        callee = self._value_of(node.func)
        self.generic_visit(node)
        if isinstance(callee, type) and issubclass(callee, np.number) and len(node.args) == 1:
            return _call("@fitted", node.args[0], node.func)
        is_maths = isinstance(callee, np.ufunc) or getattr(callee, "__module__", "") == "math"
        if (is_maths or callee is float) and not node.keywords:
            return _call("@calculated", node.func, *node.args)
        return node

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        if isinstance(node.left, ast.Constant) and isinstance(node.left.value, str):
            return node  # This `%` formats.
        node.right = _right_operand(node.op, node.right)
        return _call("@wrapped", node) if isinstance(node.op, _OVERFLOWING) else node

    def visit_AugAssign(self, node: ast.AugAssign) -> Any:
        self.generic_visit(node)
        node.value = _right_operand(node.op, node.value)
        if not (isinstance(node.target, ast.Name) and isinstance(node.op, _OVERFLOWING)):
            return node  # Memory cuts what is stored in it.
        value = _call("@wrapped", ast.copy_location(ast.Name(node.target.id, ast.Load()), node))
        return [node, ast.copy_location(ast.Assign([node.target], value), node)]

    def visit_Return(self, node: ast.Return) -> ast.AST:
        self.generic_visit(node)
        if node.value and self.result:
            node.value = _call(self.result, node.value)
        return node
