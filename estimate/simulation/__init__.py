"""True populations, and how they are observed."""
