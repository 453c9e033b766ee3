"""What is timed. Each module is a command, as in `python -m benchmarks.speed`."""
