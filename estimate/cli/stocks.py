"""The commands that read, fit, test and project stocks."""

from pathlib import Path
from typing import Any

import click

import estimate
from estimate.cli import flags
from estimate.cli.flags import DATA, FITTING, PROJECTING, READING, REPORT, command, one
from estimate.cli.output import deliver, finish, protect, show, split
from estimate.data.bundled import catalogue
from estimate.errors import InputError, flag
from estimate.files import NOT_CSV, to_csv, to_json, write_file
from estimate.progress import note


@command(DATA, flags.ASSESSING, FITTING, PROJECTING, READING)
def assess(data: Any, out: str = "out", **options: Any) -> None:
    """Fit, compare, diagnose and project, and write the report.

    DATA may also be a saved fit, or the assessment.toml of an earlier run.
    """
    view = split(options)
    result = estimate.assess(data, **options)
    report = result.save(out)
    show(result, view)
    note(f"Wrote {report}")
    finish(result.fit.converged)


@command(DATA, [one("out", "FILE", "Save the fit as JSON.")], FITTING, READING)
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


@command(DATA, REPORT, FITTING, flags.COMPARING, READING)
def compare(**options: Any) -> None:
    """Fit by every method and shape, and recommend one fit."""
    finish(deliver(estimate.compare, options, parallel=True).table["converged"].any())


@command(DATA, REPORT, [flags.PEELS], FITTING, READING)
def diagnose(**options: Any) -> None:
    """Test a fit and give a verdict. DATA may be a saved fit."""
    finish(deliver(estimate.diagnose, options).fit.converged)


@command(DATA, REPORT, PROJECTING, FITTING, READING)
def project(**options: Any) -> None:
    """Project the stock and advise a catch. DATA may be a saved fit."""
    deliver(estimate.project, options)


_BATCH = [
    one("out", "FILE", "The CSV of results. With it, a second run keeps the stocks that are finished."),
    one("settings", "FILE", "A table of options or priors for each stock."),
    one("reports", "FOLDER", "Write a report on each stock, and an overview."),
    flags.FORMAT,
]


@command(DATA, _BATCH, FITTING, flags.WORKERS, READING)
def batch(data: Any, **options: Any) -> None:
    """Fit every stock in a long table or a folder."""
    view = split(options, parallel=True)
    result = estimate.batch(data, **options)
    show(result, view if "out" in options or "json" in view else {"full": True})
    for written in (options.get("out"), options.get("reports")):
        if written:
            note(f"Wrote {written}")
    finish(result.table["converged"].any())


@command(flags.SIMULATING)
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


@command(flags.OPTIONAL_DATA, REPORT, READING, name="data")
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


COMMANDS = [assess, fit, compare, diagnose, project, batch, simulate, read]
