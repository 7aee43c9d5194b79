"""The work behind each formula, command and page. It takes and gives typed values, and raises."""
