"""Finding screens, and the search with their tools."""
