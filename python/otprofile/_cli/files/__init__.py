"""Users' files: bytes, then rows of cells, then a table, then the columns to use."""
