"""Tours, rankings and lines: problems whose locations are places in a sequence."""
