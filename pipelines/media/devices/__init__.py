"""Cameras and screens, which keep only their newest picture, and sound devices."""
