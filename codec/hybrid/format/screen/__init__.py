"""The tools for screens: painted units, copied blocks and repeated frames."""
