"""How outlying a row is. Each score is fitted and applied as `protocol` says."""
