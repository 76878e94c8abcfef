"""From validated input to a `Profile`, and what is proved or measured with one."""
