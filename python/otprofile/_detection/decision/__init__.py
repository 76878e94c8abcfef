"""From p-values to a verdict: is anything there, how much, which rows, and is it drift."""
