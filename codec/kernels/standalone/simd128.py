"""What LLVM needs to be told to make good WebAssembly of kernels."""

import re
from typing import Any

from llvmlite import binding, ir

from codec.kernels.compiler.vectors import REPLACEABLE, joined, shuffled

LANES = 8
SHORTS, INTS = ir.VectorType(ir.IntType(16), LANES), ir.VectorType(ir.IntType(32), LANES // 2)
DOT = "llvm.wasm.dot"
# Sums of taps must be unrolled whole, as they are natively. Other loops are left to the browser.
OPTIONS = ("-unroll-threshold-aggressive=8000", "-unroll-runtime=false")
# There is no prefetch, but a load that nothing waits for comes close. It must stay within memory.
_TOUCH = """
define void @lqv.touch(ptr %wanted, i32 %writes, i32 %locality, i32 %is_data) alwaysinline {
  %pages = call i32 @llvm.wasm.memory.size.i32(i32 0)
  %size = shl i32 %pages, 16
  %last = sub i32 %size, 1
  %address = ptrtoint ptr %wanted to i32
  %bounded = call i32 @llvm.umin.i32(i32 %address, i32 %last)
  %place = inttoptr i32 %bounded to ptr
  load volatile i8, ptr %place
  ret void
}
"""


def _pair_products(builder: Any, left: Any, right: Any) -> Any:
    return builder.call(builder.module.get_global(DOT), [left, right])


def _scaled(builder: Any, left: Any, right: Any) -> Any:
    """WebAssembly has no upper half of a product. A pair with one zero is the quickest whole."""
    even, odd = (
        _pair_products(builder, left, builder.and_(right, SHORTS(mask * (LANES // 2))))
        for mask in ([-1, 0], [0, -1])
    )
    even = builder.lshr(even, INTS([16] * INTS.count))
    even, odd = builder.bitcast(even, SHORTS), builder.bitcast(odd, SHORTS)
    return shuffled(builder, even, odd, (i + LANES * (i & 1) for i in range(LANES)))


_PRIMITIVES = {"scaled": (_scaled, SHORTS), "pair_products": (_pair_products, INTS)}


def _define(module: Any, name: str) -> None:
    """A primitive as so many of 128 bits. A narrower one stays as it is."""
    primitive, count = name.removeprefix(REPLACEABLE).split(".")
    (emit, piece), lanes = _PRIMITIVES[primitive], int(count)
    if lanes < LANES:
        return
    given = ir.VectorType(SHORTS.element, lanes)
    result = ir.VectorType(piece.element, piece.count * lanes // LANES)
    function = ir.Function(module, ir.FunctionType(result, [given, given]), name)
    function.attributes.add("alwaysinline")
    builder, pieces = ir.IRBuilder(function.append_basic_block()), []
    for start in range(0, lanes, LANES):
        parts = (shuffled(builder, v, v, range(start, start + LANES)) for v in function.args)
        pieces.append(emit(builder, *parts))
    builder.ret(joined(builder, pieces))


def suit_to_wasm(module: Any, exports: set[str]) -> Any:
    """It also sets OPTIONS, which hold for the rest of the process."""
    for option in OPTIONS:
        binding.set_option("", option)
    replacements = ir.Module()
    ir.Function(replacements, ir.FunctionType(INTS, [SHORTS, SHORTS]), DOT)
    for function in module.functions:
        if function.name.startswith(REPLACEABLE):
            _define(replacements, function.name)
    module.link_in(binding.parse_assembly(str(replacements)))
    # llvmlite cannot give a parsed function an attribute with a value, or another callee.
    text = str(module).replace("call void @llvm.prefetch.p0", "call void @lqv.touch")
    definitions = rf"(?m)^define i64 @({'|'.join(exports)})\(.*\)"
    text = re.sub(definitions, r'\g<0> "wasm-export-name"="\1"', text)
    return binding.parse_assembly(text + _TOUCH)
