"""Drawing the page from a tab's state."""

import hashlib
import itertools
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from estimate.app import fields
from estimate.app.controls import (
    AS_FILE_SAYS,
    PREVIOUS_FILE,
    controls_by_place,
    errors_by_place,
    settings_of_file,
)
from estimate.app.downloads import DOWNLOADS
from estimate.app.pins import pin_rows
from estimate.app.roles import ROLES, offered
from estimate.app.run import Run
from estimate.app.state import State
from estimate.app.tab import Tab
from estimate.app.wording import PREVIOUS, in_page_words, setting_in_words, settings_in_words
from estimate.common.words import counted, listed, printable
from estimate.data import limits
from estimate.inference import ENSEMBLE, LEAST_SQUARES, warming
from estimate.readers.bundled import catalogue
from estimate.readers.statements import DESCRIPTIONS, SERIES
from estimate.report.render import html

TEMPLATES = Path(__file__).with_name("templates")


def digest(text: str) -> str:
    """Return a short mark by which the browser can tell that some text has not changed."""
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {"digest": digest, "printable": printable, "counted": counted}
    environment.globals |= {
        "fields": fields,
        "bundled": catalogue(),
        "offered": offered,
        "setting_in_words": setting_in_words,
        "AS_FILE_SAYS": AS_FILE_SAYS,
        "DESCRIPTIONS": DESCRIPTIONS,
        "DOWNLOADS": DOWNLOADS,
        "FILE_BYTES": limits.FILE_BYTES,
        "PREVIOUS": PREVIOUS,
        "PREVIOUS_FILE": PREVIOUS_FILE,
        "ROLES": ROLES,
        "SERIES": SERIES,
    }
    return environment


def _progress(run: Run) -> str:
    """Say what is being done. The text is empty if nothing is."""
    if not run.state.files:
        return ""
    if not run.fitting.is_running:
        return "Making the reports." if run.is_writing else ""
    if run.data is None:
        return "Reading the data."
    if warming.busy(ENSEMBLE) or warming.busy(LEAST_SQUARES):
        return "Compiling the models. This happens once, and takes about half a minute."
    if not run.has_turn:
        return "Waiting for an earlier fit to end."
    fits = run.fitting.watch.fits
    slow = " A model's first use compiles it, which takes up to half a minute." if fits < 2 else ""
    return f"Fitting and testing: {counted(fits, 'fit')} so far.{slow}"


def _pasted_name(state: State) -> str:
    """Return a name for the next pasted cells that no file in the list has."""
    taken = {file.name for file in (*state.files, *state.waiting)}
    candidates = (f"pasted {number}.txt" if number > 1 else "pasted.txt" for number in itertools.count(1))
    return next(name for name in candidates if name not in taken)


def _note_on_dated(state: State) -> list[str]:
    """Name the settings that were given for earlier data, until the user changes them."""
    present = settings_in_words(state)
    dated = [f"‘{title}: {words}’" for title, words in state.dated.items() if present.get(title) == words]
    return (
        [f"The data have changed, so check what was given for the earlier ones: {listed(dated)}."]
        if dated
        else []
    )


def _note_on_file_settings(run: Run) -> list[str]:
    """List the settings that the data's own file holds, if it has any."""
    settings = [f"‘{setting_in_words(*setting)}’" for setting in settings_of_file(run).items()]
    if not settings:
        return []
    return [
        f"The file has settings of its own, which hold unless an answer replaces them: {listed(settings)}."
    ]


def _context(tab: Tab) -> dict[str, Any]:
    run = tab.run
    # The work is looked at first. If it ends meanwhile, the browser still asks again.
    is_pin_waiting = any(pinned.fitting.is_running for pinned in tab.pins.values())
    progress = _progress(run) or ("Fitting a pinned run." if is_pin_waiting else "")
    errors = {
        name: tab.workspace.without_paths(error) for name, error in errors_by_place(run, tab.suspect).items()
    }
    result = run.result
    return {
        "run": run,
        "state": run.state,
        "progress": progress,
        "change": tab.change,
        "pasted_name": _pasted_name(run.state),
        "refusal": in_page_words(tab.workspace.without_paths(tab.refusal)),
        "notes": [
            *map(in_page_words, run.state.notes),
            *_note_on_dated(run.state),
            *_note_on_file_settings(run),
        ],
        "errors": {name: in_page_words(error) for name, error in errors.items()},
        "controls": controls_by_place(run, errors),
        "has_stated_roles": any(name.startswith(fields.ROLE) for name in run.state.answers),
        "result": result or run.earlier_result,
        "is_current": result is not None,
        "pins": pin_rows(tab.pins, run),
    }


def content(tab: Tab) -> str:
    """Return all of the page that can change."""
    return _environment().get_template("content.html").render(_context(tab))


def page(tab: Tab) -> str:
    """Return the whole page."""
    return _environment().get_template("page.html").render(_context(tab))


def style() -> str:
    """Return the style sheet, which starts with that of the reports."""
    return html.style() + (TEMPLATES / "page.css").read_text(encoding="utf-8")


def script() -> str:
    return (TEMPLATES / "page.js").read_text(encoding="utf-8")
