"""Quantizers for vectors of 16 numbers."""
