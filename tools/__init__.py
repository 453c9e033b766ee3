"""Commands that make what lqv ships: its trained tables and its wheel."""
