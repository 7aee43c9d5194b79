"""Options on several assets."""
