"""From quotes, tables and options to fitted markets. Each is made once."""
