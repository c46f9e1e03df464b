"""One renderer per format. Each escapes all text, so content never has to."""
