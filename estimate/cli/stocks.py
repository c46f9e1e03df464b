"""The commands that read, fit, test and project stocks."""

from pathlib import Path
from typing import Any

import click

import estimate
from estimate.cli.flags import command
from estimate.cli.output import deliver, finish, protect, show, split
from estimate.common.errors import InputError
from estimate.common.files import NOT_CSV, to_csv, to_json, write_file
from estimate.common.mentions import as_flag, flag, worded
from estimate.common.progress import note
from estimate.options.kinds import anything
from estimate.readers.bundled import catalogue


def _note_what_the_summary_lacks(assessment: Any) -> None:
    """Print each note on the user's options for which the summary had no room."""
    from estimate.report import views  # here, so that `estimate --help` loads no numerical library
    from estimate.workflows.assessment import STANDARDISATION

    summary = " ".join(views.text(assessment, wording=as_flag).split())
    remarks = assessment.advice_basis.remarks if assessment.advice_basis else ()
    on_trips = assessment.sections[STANDARDISATION].notes if STANDARDISATION in assessment.sections else ()
    for line in (*on_trips, *remarks, *assessment.notes):
        if worded(line) not in summary:
            note(line)


@command(estimate.assess, {"out": anything("FOLDER", "The folder to write. Default: out.")})
def assess(data: Any, out: str = "out", **options: Any) -> None:
    """Fit, compare, diagnose and project, and write the report.

    DATA may also be a saved fit, or the assessment.toml of an earlier run.
    """
    view = split(options)
    result = estimate.assess(data, **options)
    report = result.save(out)
    show(result, view)
    if not view:
        _note_what_the_summary_lacks(result)
    note(f"Wrote {report}")
    finish(result.fit.converged)


@command(estimate.fit, {"out": anything("FILE", "Save the fit as JSON.")})
def fit(data: Any, out: str | None = None, **options: Any) -> None:
    """Fit one model by one method."""
    view = split(options)
    protect(out, data)
    result = estimate.fit(data, **options)
    if out is not None and not result.converged and Path(out).exists():
        note(f"There is no estimate, so {out} is left as it was: it holds an earlier result.")
    elif out is not None:
        result.save(out)
        note(f"Wrote {out}")
    show(result, view)
    finish(result.converged)


@command(estimate.compare)
def compare(**options: Any) -> None:
    """Fit by every method and shape, and recommend one fit.

    DATA may also be two or more saved fits, which are set side by side.
    """
    if "out" in options:
        protect(str(Path(options["out"], "results.json")), options["data"])
    finish(deliver(estimate.compare, options, parallel=True).table["converged"].any())


@command(estimate.diagnose)
def diagnose(**options: Any) -> None:
    """Test a fit and give a verdict. DATA may be a saved fit."""
    finish(deliver(estimate.diagnose, options).fit.converged)


@command(
    estimate.advise, {"out": anything("FILE", "Save the advice as JSON, to give as --previous next time.")}
)
def advise(data: Any, out: str | None = None, **options: Any) -> None:
    """Advise a catch, with no diagnostics. DATA may be a saved fit."""
    view = split(options)
    protect(out, data)
    result = estimate.advise(data, **options)
    if out is not None:
        result.save(out)
        note(f"Wrote {out}")
    for line in result.stock.notes:
        note(line)
    show(result, view)


@command(estimate.project)
def project(**options: Any) -> None:
    """Project the stock and advise a catch. DATA may be a saved fit."""
    deliver(estimate.project, options)


@command(estimate.evaluate)
def evaluate(**options: Any) -> None:
    """Test harvest control rules by management strategy evaluation. DATA may be a saved fit."""
    if "out" in options:
        options.setdefault("resume", Path(options["out"], "replicates.journal"))
    deliver(estimate.evaluate, options, parallel=True)


@command(estimate.batch, {})
def batch(data: Any, **options: Any) -> None:
    """Fit every stock in a long table or a folder."""
    view = split(options, parallel=True)
    result = estimate.batch(data, **options)
    show(result, view if "out" in options or "json" in view else {"full": True})
    for written in (options.get("out"), options.get("reports")):
        if written:
            note(f"Wrote {written}")
    finish(result.table["converged"].any())


@command(
    estimate.simulate, {"out": anything("FILE", "Write the CSV here, and not to standard output.")}, data=None
)
def simulate(out: str | None = None, **options: Any) -> None:
    """Make data from known parameters, as a CSV that the other commands read."""
    view = split(options)
    if "full" in view:
        raise InputError("simulate always prints the whole table. Leave out --full.")
    made = estimate.simulate(**options)
    note(" ".join(made.notes))
    text = to_csv(made.to_frame())
    if out is not None:
        if Path(out).suffix.lower() in NOT_CSV:
            raise InputError(f"simulate writes CSV, so --out {out} would mislead. End the name in .csv.")
        write_file(out, text)
        note(f"Wrote {out}")
    if view or out is None:
        click.echo(to_json(made.to_dict()) if view else text, nl=False)


@command(estimate.standardise)
def standardise(**options: Any) -> None:
    """Make an index from trips or hauls. --out also writes it as index.csv."""
    if "out" in options:
        protect(str(Path(options["out"], "index.csv")), options["data"])
    deliver(estimate.standardise, options)


@command(estimate.load, name="data", data=False)
def read(data: Any = None, **options: Any) -> None:
    """Show how a file is read; alone, list the bundled datasets."""
    if data is not None:
        deliver(lambda **reading: estimate.load(data, **reading), options)
    elif unused := [name for name in options if name != "json"]:
        raise InputError(f"{flag(unused[0])} applies to DATA, and none was named.")
    elif options:
        click.echo(
            to_json({"datasets": [{"name": name} | entry for name, entry in catalogue().items()]}), nl=False
        )
    else:
        click.echo(
            "\n\n".join(
                f"{name}: {one['title']}\n  {one['about']}\n  {one['credit']}"
                for name, one in catalogue().items()
            )
        )


COMMANDS = [assess, advise, fit, compare, diagnose, project, evaluate, batch, standardise, simulate, read]
