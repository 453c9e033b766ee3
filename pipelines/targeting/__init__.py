"""Finding the QP that gives a wanted VMAF."""
