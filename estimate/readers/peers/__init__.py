"""The input files of other tools, one format a file."""
