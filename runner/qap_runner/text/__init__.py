"""Plain text for people: tables, lists of numbers, names and commands."""
