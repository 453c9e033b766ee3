"""Fitting the loop filters to a frame."""
