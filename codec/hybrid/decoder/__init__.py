"""Reads packets and reconstructs their frames, with nothing but what `format` defines."""
