"""The browser's player, and the pages that carry it."""
