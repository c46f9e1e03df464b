"""Jobs of many fits: an assessment, a comparison, a study and a batch."""
