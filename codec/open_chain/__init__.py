"""Coders whose quantizer and entropy coder can be swapped."""
