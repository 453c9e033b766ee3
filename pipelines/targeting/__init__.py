"""Finding the QP that gives a wanted VMAF, and the rate that gives a wanted size."""
