"""`lqv serve`: one live encoder, and a web server that hands its stream to many viewers."""
