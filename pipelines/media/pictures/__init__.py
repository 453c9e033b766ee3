"""Changing the size, rate, sampling and colours of pictures, mostly through FFmpeg."""
