"""The encoder's choices across frames: key frames, pyramids, QPs and denoising."""
