"""From scores to p-values, by reference rows that are hidden in the sample."""
