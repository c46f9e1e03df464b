"""The command line: thin commands over the public API. Nothing here imports a numerical library up front."""

from estimate.cli.program import main

__all__ = ["main"]
