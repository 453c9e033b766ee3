"""A logged frame as Python sees it: as arrays, as a trace, and beside the encoder's."""
