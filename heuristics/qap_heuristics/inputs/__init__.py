"""From what a program hands to `solve` to a `Model`."""
