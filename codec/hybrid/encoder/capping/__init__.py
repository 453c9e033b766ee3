"""`max_bitrate`: raises the QP wherever a second of video would take too many bits."""
