"""A stock that moves a year at a time."""
