"""How a desk writes one value: its words, shorthand, separators and lists."""
