"""From a term sheet or a blotter to typed trades."""
