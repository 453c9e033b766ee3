"""The preview and the player. Only the window's own process draws."""
