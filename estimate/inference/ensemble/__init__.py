"""Several fits pooled into one, and what a full assessment would be likely to find."""
