"""One check a file. Each has `check(trials)`, which yields its findings."""
