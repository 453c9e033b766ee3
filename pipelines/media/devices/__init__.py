"""Cameras, as sources that keep only their newest picture."""
