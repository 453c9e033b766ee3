"""Prediction from other frames."""
