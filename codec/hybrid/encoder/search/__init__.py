"""The encoder's choices within a frame. Every cost is in 256ths of a bit, distortion included."""
