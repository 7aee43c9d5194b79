"""Options on one asset."""
