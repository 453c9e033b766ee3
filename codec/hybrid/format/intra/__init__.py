"""Prediction from the frame's own samples."""
