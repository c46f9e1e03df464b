"""Any data or result as text, as a plot, in a notebook, or as a folder of files."""

import importlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from estimate.common.display import FORMATS
from estimate.common.errors import InputError, several
from estimate.common.files import PathLike, fill, staging, to_csv, to_json
from estimate.common.mentions import Mention, as_flag
from estimate.common.progress import LOG
from estimate.report.document import Document

# Each renderer is imported only when needed, and so is each module of `content`.
_RENDERERS = {"html": "html", "docx": "word", "md": "markdown", "xlsx": "workbook"}
# The document of each result that has been saved. A command goes on to print it, and need not build it again.
_SAVED: WeakKeyDictionary[Any, Document] = WeakKeyDictionary()


def document(result: Any, wording: Callable[[Mention], str] = str) -> Document:
    """The result's document. By default it names each option by its Python keyword."""
    module = importlib.import_module(f"estimate.report.content.{result.view}")
    made: Document = module.document(result)
    made.reword(wording)
    return made


def text(result: Any, full: bool = False, wording: Callable[[Mention], str] = str) -> str:
    from estimate.report.render import terminal

    saved = _SAVED.get(result) if wording is as_flag else None
    return terminal.render(saved or document(result, wording), full)


def notebook(result: Any) -> str:
    from estimate.report.render import html

    return html.fragment(document(result))


def figure_names(result: Any) -> list[str]:
    return [figure.name for figure in document(result).figures]


def plot(result: Any, name: str | None = None, ax: Any = None, panel: int | str | None = None) -> Any:
    from estimate.report import plotting

    return plotting.plot(document(result), name, ax, panel)


def rendered(made: Document, formats: Sequence[str]) -> dict[str, str | bytes]:
    """The report in each format, every figure singly, and the numbers of every figure and table."""
    from estimate.report.images import figure_svg

    files: dict[str, str | bytes] = {}
    for name in formats:
        files[f"report.{name}"] = importlib.import_module(
            f"estimate.report.render.{_RENDERERS[name]}"
        ).render(made)
    for figure in made.figures:
        files[f"figures/{figure.name}.svg"] = figure_svg(figure)
        files[f"figures/{figure.name}.csv"] = to_csv(figure.numbers)
    return files | {f"tables/{table.name}.csv": to_csv(table.numbers) for table in made.tables}


def _warn_of_leftovers(folder: Path, written: set[Path]) -> None:
    """They are not deleted, since a user may have edited them."""
    patterns = (
        *(f"report.{name}" for name in FORMATS),
        "results.posterior.nc",
        "figures/*.svg",
        "tables/*.csv",
    )
    found = {path.relative_to(folder) for pattern in patterns for path in folder.glob(pattern)}
    if stale := sorted((path.as_posix() for path in found - written), key=lambda name: ("/" in name, name)):
        more = f" and {len(stale) - 4} more" if len(stale) > 4 else ""
        LOG.warning(
            f"{folder} still holds files of an earlier run, which this one did not update: "
            f"{', '.join(stale[:4])}{more}."
        )


def save(result: Any, folder: PathLike, formats: str | Sequence[str]) -> Path:
    target, chosen = Path(folder), several("format", formats, FORMATS)
    if not chosen:
        raise InputError(f"Name at least one format: {', '.join(FORMATS)}.")
    # A report names options by their flags whoever writes it, since it tells how to repeat it in a shell.
    _SAVED[result] = document(result, as_flag)
    files = rendered(_SAVED[result], chosen)
    files |= (
        result.files(target, chosen)
        if hasattr(result, "files")
        else {"results.json": to_json(result.to_dict())}
    )
    with staging(target) as scratch:
        fill(scratch, files)
        if hasattr(fit := getattr(result, "fit", result), "write_posterior"):
            fit.write_posterior(scratch / "results.posterior.nc")
        written = {path.relative_to(scratch) for path in scratch.rglob("*")}
    _warn_of_leftovers(target, written)
    return target / f"report.{'html' if 'html' in chosen else chosen[0]}"
