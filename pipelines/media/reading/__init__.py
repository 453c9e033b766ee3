"""From a file that FFmpeg or Pillow opens to frames, sound and extras."""
