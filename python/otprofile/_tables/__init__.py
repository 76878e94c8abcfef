"""Two tables as cells: what their columns mean, their precision, copies and likely mistakes."""
