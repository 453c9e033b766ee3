"""Rate-distortion optimised quantization (RDOQ): the search for a unit's levels."""
