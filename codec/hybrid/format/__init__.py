"""What defines a file: its syntax, and how samples follow from it. Encoder and decoder share it.

A change here must leave every conformance stream as it decodes today, so new behaviour goes behind
a tool's flag. Each syntax element is one function, which writes, reads or prices it according to
the range coder that it is given.
"""

from importlib import import_module

# These reach every tool, so flags and contexts are complete and in one order from the start.
import_module("codec.hybrid.format.frame_syntax")
import_module("codec.hybrid.format.output")
