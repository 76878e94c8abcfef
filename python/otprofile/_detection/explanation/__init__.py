"""Why a row stands out, in shares, in words and on a page."""
