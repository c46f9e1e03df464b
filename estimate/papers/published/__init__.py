"""The five papers' figures, recomputed. One module for each subject."""
