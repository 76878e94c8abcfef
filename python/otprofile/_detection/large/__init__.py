"""Samples of any length: learn from a draw, then judge the rows a batch at a time, anywhere."""
