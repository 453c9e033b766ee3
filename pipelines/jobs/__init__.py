"""Long encodes: in pieces, on any workers, and able to go on after a stop."""
