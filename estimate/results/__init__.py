"""A fit, its typed parts and its saved form."""
