"""The analyses of the five papers."""
