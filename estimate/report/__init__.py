"""One document, built from tables, figures and sentences, and rendered to each format."""
