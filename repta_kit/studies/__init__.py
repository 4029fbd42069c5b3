"""The questions that a `Study` answers."""
