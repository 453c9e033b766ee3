"""What LLVM needs to be told to make good WebAssembly of kernels."""

import re
from typing import Any

from llvmlite import binding, ir

from codec.kernels.compiler.vectors import REPLACEABLE, joined, shuffled

LANES = 8
SHORTS, INTS = ir.VectorType(ir.IntType(16), LANES), ir.VectorType(ir.IntType(32), LANES // 2)
DOT = "llvm.wasm.dot"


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
    replacements = ir.Module()
    ir.Function(replacements, ir.FunctionType(INTS, [SHORTS, SHORTS]), DOT)
    for function in module.functions:
        if function.name.startswith(REPLACEABLE):
            _define(replacements, function.name)
    module.link_in(binding.parse_assembly(str(replacements)))
    # llvmlite can set neither of these on a module that it has parsed.
    definitions = rf"(?m)^define i64 @({'|'.join(exports)})\(.*\)"
    text = re.sub(definitions, r'\g<0> "wasm-export-name"="\1"', str(module))
    # A constant goes into a load's own offset only if adding it cannot wrap around.
    return binding.parse_assembly(text.replace("= getelementptr i8", "= getelementptr inbounds i8"))
