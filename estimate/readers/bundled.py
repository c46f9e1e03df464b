"""The datasets that ship with the package."""

import tomllib
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel has the folder inside the package, and a checkout has it beside.
FOLDER = next(
    folder
    for folder in (_PACKAGE.parent / "datasets", _PACKAGE / "datasets")
    if (folder / "catalogue.toml").is_file() or folder.parent == _PACKAGE
)


@cache
def catalogue() -> dict[str, dict[str, str]]:
    """Each dataset's title and credit, by name."""
    return tomllib.loads((FOLDER / "catalogue.toml").read_text(encoding="utf-8"))
