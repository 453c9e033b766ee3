"""The hybrid coder's decoder as WebAssembly, which `player/decoder.js` runs."""

from functools import cache

from codec.hybrid.decoder.standalone import description, standalone_decoder
from codec.kernels.standalone import WASM
from codec.kernels.standalone.wasm import module_from


@cache
def decoder_module() -> bytes:
    """A wheel carries its code. From source, that is compiled on first use and kept."""
    return module_from(standalone_decoder(WASM).object_file(), description())
