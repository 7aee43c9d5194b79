"""The type whose rules are the user's own."""
