"""All that one tab has been told."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from estimate.app.answers import Answer, Answers, options_of
from estimate.options.kinds import parsed
from estimate.options.tables import AssessOptions, TermOptions
from estimate.readers.preview import Preview, preview
from estimate.readers.reading import READING_OPTIONS

_OF_READING = (*READING_OPTIONS, *TermOptions.__annotations__)


@dataclass(frozen=True)
class LoadedFile:
    """An uploaded file, or a bundled dataset."""

    source: Path | str
    label: str  # its name, and its version if the tab has seen several of that name

    @property
    def name(self) -> str:
        return self.source.name if isinstance(self.source, Path) else self.source

    @property
    def is_bundled(self) -> bool:
        return isinstance(self.source, str)


@dataclass(frozen=True, eq=False)
class State:
    """The files and the answers. The page shows all of it, and the fit rests on nothing else."""

    files: tuple[LoadedFile, ...] = ()
    answers: Answers = field(default_factory=dict)  # only those that have been given
    previous: LoadedFile | None = None  # the last assessment's results, or the last advice
    life_table: LoadedFile | None = None
    settings: LoadedFile | None = None  # the assessment.toml that filled in the answers, if one did
    repeated: Answers = field(default_factory=dict)  # the answers as the last assessment filled them in
    dated: Mapping[str, str] = field(default_factory=dict)  # settings for data since replaced, in words
    is_partly_repeated: bool = False  # the data could not be loaded yet, so more may be filled in
    waiting: tuple[LoadedFile, ...] = ()  # series that are not used until the user says whose they are
    notes: tuple[str, ...] = ()  # on the answers that were filled in from a file

    def answered(self, answers: Mapping[str, Answer]) -> "State":
        """Return the state with these answers. An empty one takes the earlier answer back."""
        merged = {**self.answers, **answers}
        return replace(self, answers={name: answer for name, answer in merged.items() if answer})

    def without_standardising(self) -> "State":
        """Return the state with no answer on how to standardise trips."""
        return self.answered(dict.fromkeys(TermOptions.__annotations__, ""))

    @property
    def sources(self) -> list[Path | str]:
        return [file.source for file in self.files]

    @cached_property
    def _options_and_errors(self) -> tuple[dict[str, Any], dict[str, str]]:
        return options_of(self.answers)

    @property
    def errors(self) -> dict[str, str]:
        """What is wrong with each answer that cannot be read."""
        return self._options_and_errors[1]

    @property
    def options(self) -> dict[str, Any]:
        """The keywords of `assess`, from the answers that can be read."""
        options = self._options_and_errors[0]
        files = {"previous": self.previous, "life_table": self.life_table}
        return options | {name: file.source for name, file in files.items() if file}

    @property
    def reading(self) -> dict[str, Any]:
        """Those of the options that settle how the files are read, parsed."""
        options = self.options
        return parsed(AssessOptions, {name: options[name] for name in _OF_READING if name in options})

    @cached_property
    def preview(self) -> Preview:
        """The tables, with the role that each column has under these answers."""
        return preview(self.sources, self.reading) if self.files else Preview()

    def take_preview_from(self, earlier: "State") -> None:
        """Spare a second look at the files, if they are read as they were before."""
        if (self.files, self.reading) == (earlier.files, earlier.reading):
            self.__dict__["preview"] = earlier.preview
