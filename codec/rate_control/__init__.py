"""Rate control for any coder: a first pass, the choice of QPs, and the shares of pieces."""
