"""A stock that has only catches."""
