"""Frames, stages and coders. Knows no files."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from codec.blocks import BlockKind
    from codec.chain import parse_chain
    from codec.checking import verified
    from codec.decoding import decode, look_inside
    from codec.entropy.fixed import Fixed
    from codec.entropy.huffman import Huffman
    from codec.entropy.range import Range
    from codec.filters.median import ConditionalMedian
    from codec.filters.quincunx import Quincunx
    from codec.filters.spectral import SpectralFilter
    from codec.frame import Frame
    from codec.hexagonal.coder import Hdct
    from codec.hybrid import Hybrid
    from codec.hybrid.loop_filter import LoopFilter
    from codec.lossless import Lossless
    from codec.open_chain.dpcm import Dpcm
    from codec.open_chain.pcm import Pcm
    from codec.options import option
    from codec.packet import Packet
    from codec.quantizers.barnes_wall import BarnesWall
    from codec.quantizers.base import Quantizer
    from codec.quantizers.cache_vq import CacheVq
    from codec.quantizers.codebook import Codebook
    from codec.quantizers.e16 import E16
    from codec.quantizers.scalar import Scalar
    from codec.quantizers.trained_shapes import GainShapeVq
    from codec.quantizers.training import train_codebook
    from codec.quantizers.vq import Vq
    from codec.registry import register
    from codec.stage import Filter
    from codec.stream import Stream
    from codec.symbols import Column
    from codec.video_format import Colour, MasteringDisplay, VideoFormat

__all__ = [
    "E16",
    "BarnesWall",
    "BlockKind",
    "CacheVq",
    "Codebook",
    "Colour",
    "Column",
    "ConditionalMedian",
    "Dpcm",
    "Filter",
    "Fixed",
    "Frame",
    "GainShapeVq",
    "Hdct",
    "Huffman",
    "Hybrid",
    "LoopFilter",
    "Lossless",
    "MasteringDisplay",
    "Packet",
    "Pcm",
    "Quantizer",
    "Quincunx",
    "Range",
    "Scalar",
    "SpectralFilter",
    "Stream",
    "VideoFormat",
    "Vq",
    "decode",
    "look_inside",
    "option",
    "parse_chain",
    "register",
    "train_codebook",
    "verified",
]

# Names load on first use, since importing Numba takes longer than many commands do.
# Stages are not listed: the registry knows their modules.
_MODULES = {
    "BlockKind": "blocks",
    "Codebook": "quantizers.codebook",
    "Colour": "video_format",
    "Column": "symbols",
    "Filter": "stage",
    "Frame": "frame",
    "LoopFilter": "hybrid.loop_filter",
    "MasteringDisplay": "video_format",
    "Packet": "packet",
    "Quantizer": "quantizers.base",
    "Stream": "stream",
    "VideoFormat": "video_format",
    "decode": "decoding",
    "look_inside": "decoding",
    "option": "options",
    "parse_chain": "chain",
    "register": "registry",
    "train_codebook": "quantizers.training",
    "verified": "checking",
}


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return getattr(import_module(f"codec.{_MODULES[name]}"), name)
    if name in __all__:
        registry = import_module("codec.registry")
        for stage_name, entry in registry.STAGES.items():
            if isinstance(entry, str) and entry.endswith(f":{name}"):
                return registry.stage_class(stage_name)
    raise AttributeError(f"module 'codec' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
