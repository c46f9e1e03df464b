"""What is said and shown about each kind of result."""
