"""One tab's folder. Nothing outside it is ever read for that tab, but the bundled data."""

import hashlib
import re
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from estimate.app.state import LoadedFile

LONGEST_NAME = 120


def bare_name(name: str) -> str:
    """Return the last part of a path, made safe as the name of a file on any system."""
    last = re.split(r"[/\\]", name)[-1]
    return re.sub(r'[\x00-\x1f<>:"|?*]', "_", last)[-LONGEST_NAME:].lstrip(".") or "data"


class Workspace:
    """A temporary folder, which goes when the tab or the program does."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="estimate-", ignore_cleanup_errors=True)
        self._versions: dict[str, dict[bytes, LoadedFile]] = {}  # by name, and then by content

    def close(self) -> None:
        self._folder.cleanup()

    def new_folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self._folder.name))

    def keep(self, name: str, content: bytes) -> LoadedFile:
        """Keep an upload. It has a folder to itself, since the loader may join a file to those beside it."""
        name = bare_name(name)
        versions = self._versions.setdefault(name, {})
        digest = hashlib.sha256(content).digest()
        if digest not in versions:
            path = self.new_folder() / name
            path.write_bytes(content)
            versions[digest] = LoadedFile(path, f"{name} (version {len(versions) + 1})" if versions else name)
        return versions[digest]

    def side_by_side(self, results: LoadedFile, settings: LoadedFile) -> LoadedFile:
        """Put an assessment's results beside its settings, where an update looks for those. Return them."""
        folder = self.new_folder()
        shutil.copy(settings.source, folder / "assessment.toml")
        return LoadedFile(Path(shutil.copy(results.source, folder)), results.label)

    def settings_file(self, document: Mapping[str, Any]) -> Path:
        """Write a file of settings, and return its path."""
        return Path(self.keep("settings.toml", tomli_w.dumps(document).encode()).source)

    def without_paths(self, message: str) -> str:
        """Shorten each path of this folder in a message to the name of its file."""
        return re.sub(re.escape(self._folder.name) + r"[/\\]\w+[/\\]", "", message)
