"""File formats: from a workbook, JSON or delimited text to grids of cells."""
