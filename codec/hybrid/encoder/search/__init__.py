"""Mode decision: the encoder's choices within a frame.

A *cost* is R + D / lambda, in 256ths of a bit: the usual D + lambda R, divided by lambda. A *rate*
is its part R, and a *price* is the cost of one unit of distortion. A *rough* cost has the SATD of a
prediction for D, and sorts out what is worth coding in full. A *guess* estimates the cost of a
residual without choosing its levels.
"""
