"""Print each dependency pinned to the lowest version that is declared for it."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).resolve().parents[1] / "pyproject.toml").read_text())["project"]
print("\n".join(line.replace(">=", "==") for line in project["dependencies"]))
