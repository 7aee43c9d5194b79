"""What the types of trade write their words for a client with."""
