"""From frames, sound and extras to a movie or pictures. Start at `writer.py`."""
