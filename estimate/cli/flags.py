"""The options, each defined once so that it means the same in every command.

None has a default here: an option that is not given is not passed on, and the API's own default holds.
"""

from collections.abc import Callable, Sequence
from typing import Any

import click

from estimate.errors import flag
from estimate.options import CHOICES, FORMATS, MODELS, PATTERNS, SECTIONS, STRESS_MODES


def _pairs(ctx: click.Context, parameter: Any, values: Sequence[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in values:
        name, equals, value = (part.strip() for part in text.rpartition("="))
        if not (name and equals and value):
            raise click.BadParameter(f"'{text}' is not of the form {parameter.metavar}.")
        if name in found:
            raise click.BadParameter(f"{name} is given twice.")
        found[name] = value
    return found


def _once(ctx: click.Context, parameter: Any, values: Sequence[Any]) -> Any:
    """click itself would keep the last value and drop the others without a word."""
    if len(set(values)) > 1:
        raise click.BadParameter(f"it takes one value, and was given {len(values)}.")
    return values[0] if values else None


def one(name: str, kind: Any, text: str, spelling: str = "") -> click.Option:
    """`kind` is a type, the choices, or the word that stands for some text."""
    kind = CHOICES[name] if kind is None else kind
    typed = (
        {"metavar": kind}
        if isinstance(kind, str)
        else {"type": click.Choice(kind) if isinstance(kind, tuple) else kind}
    )
    return click.Option([spelling or flag(name), name], multiple=True, callback=_once, help=text, **typed)  # type: ignore[arg-type]


def many(name: str, metavar: str, text: str, spelling: str = "") -> click.Option:
    callback = _pairs if "=" in metavar else None
    return click.Option(
        [spelling or flag(name), name],
        multiple=True,
        metavar=metavar,
        callback=callback,
        help=f"{text} Repeatable.",
    )


def switch(name: str, text: str) -> click.Option:
    return click.Option([flag(name), name], is_flag=True, help=text)


def command(
    *groups: Sequence[click.Parameter], name: str | None = None
) -> Callable[[Callable[..., Any]], click.Command]:
    """A command with these options. A later option takes the place of an earlier one of its name."""

    def make(function: Callable[..., Any]) -> click.Command:
        def run(**values: Any) -> None:
            click.get_current_context().meta["json"] = values["json"]
            function(
                **{k: v for k, v in values.items() if v is not None and v is not False and v not in ((), {})}
            )

        parameters = {parameter.name: parameter for group in (*groups, SHOWING) for parameter in group}
        return click.Command(
            name or function.__name__, callback=run, params=list(parameters.values()), help=function.__doc__
        )

    return make


def only(group: Sequence[click.Option], *names: str) -> list[click.Option]:
    return [option for option in group if option.name in names]


def _data(required: bool) -> list[click.Argument]:
    def unpack(ctx: click.Context, parameter: Any, values: Sequence[str]) -> Any:
        return values[0] if len(values) == 1 else list(values) or None

    return [
        click.Argument(
            ["data"], nargs=-1, required=required, callback=unpack, metavar="DATA" if required else "[DATA]"
        )
    ]


DATA, OPTIONAL_DATA = _data(True), _data(False)
SHOWING = [
    switch("json", "Print one JSON document."),
    switch("full", "Print every table, such as the residuals."),
]
FORMAT = many("formats", "LIST", f"Formats of the report: {','.join(FORMATS)}. Default: html.", "--format")
REPORT = [one("out", "FOLDER", "Write a report, its figures and their numbers here."), FORMAT]
PEELS = one("peels", int, "Years to peel for the retrospective and the hindcast. Default: 5.")
WORKERS = [
    one(
        "jobs",
        int,
        "Processes for a batch or a simulation study; the result never depends on it. Default: all cores.",
    ),
    one("scheduler", "ADDRESS", "Run on this Dask scheduler; needs the extra 'cluster'."),
]
READING = [
    one("year", "COLUMN", "The column of years."),
    many("catch", "COLUMN", "The column of catch; several are summed."),
    one("effort", "COLUMN", "The column of effort."),
    many("index", "COLUMN", "An index of abundance to use. Default: all."),
    many("se", "INDEX=COLUMN", "The column of an index's standard errors or CVs."),
    many("timing", "INDEX=FRACTION", "The share of the year gone when an index is taken."),
    one("years", "FIRST:LAST", "Use only these years."),
    one("stock", "NAME", "The stock to take from a long table."),
    one("stock_column", "COLUMN", "The column that names the stocks."),
    one("stress", "COLUMN", "The column of stress; 'catch' gives the herring model."),
    one("fishing", "COLUMN", "An experiment's fishing rate."),
    one("removed", "COLUMN", "An experiment's fishing, as the fraction removed."),
    one("abundance", "COLUMN", "An experiment's equilibrium abundance."),
    one("yields", "COLUMN", "An experiment's yield."),
    one("sheet", "NAME", "The sheet of a workbook."),
    one("encoding", "NAME", "The encoding of a text file."),
    one("decimal", "point|comma", "The decimal mark."),
    switch("sum_records", "Sum trip or monthly records to years."),
]
FITTING = [
    one(
        "method",
        None,
        "The estimator. Default: nls in fit and batch, state-space elsewhere, ols for an experiment.",
    ),
    one("model", None, "The production curve. Default: schaefer."),
    one("dynamics", None, "Yearly steps, or continuous time as in ASPIC. Default: discrete."),
    one("condition", None, "What nls takes as known. Default: catch."),
    one("objective", None, "Least squares or least absolute values, for nls. Default: sse."),
    one("yield_scale", None, "The scale on which yield is fitted, with --condition effort. Default: linear."),
    many("fix", "NAME=VALUE", "Hold a parameter at a value."),
    many("free", "NAME", "Estimate a parameter that is otherwise fixed."),
    many("bounds", "NAME=LOW:HIGH", "Bound a parameter, for nls."),
    many("priors", "NAME=PRIOR", "Such as 'r=lognormal(0.3,0.5)'; also range, uniform, beta and invgamma."),
    one("resilience", None, "Set the prior on r from the species' resilience."),
    one("stress_mode", None, "What the stress acts on."),
    one("stress_dose", None, "Whether the stress or its logarithm acts. Default: linear."),
    switch("stress_center", "Measure the stress from its mean."),
    one("stress_lag", int, "Years before the stress acts. Default: 0."),
    one("stress_level", float, "The stress that the reference points assume."),
    one("intervals", None, "The intervals of nls. Default: asymptotic."),
    one("replicates", int, "Bootstrap replicates. Default: 1000."),
    one("errors", None, "Observation error of the state-space model. Default: normal."),
    one("df", float, "Degrees of freedom of Student's t. Default: 4."),
    one("catch_cv", float, "The CV of the catch, in the state-space model. Default: the file's, or 0."),
    one("interim_catch", float, "The yearly catch until the advice year. Default: the last catch."),
    one("draws", int, "Draws per chain, for bayes. Default: 2500."),
    one("tune", int, "Tuning draws per chain, for bayes. Default: 600."),
    one("chains", int, "Chains, for bayes. Default: 4."),
    one("seed", int, "The seed of everything random. Default: 0."),
    WORKERS[0],
]
COMPARING = [
    many("method", "LIST", "The methods to compare. Default: all but bayes."),
    many("model", "LIST", "The shapes to compare. Default: all."),
    many("stress_mode", "LIST", "The modes of stress to compare. Default: all."),
    PEELS,
    one("simulate", int, "Also score the methods on this many simulated data sets."),
    one("true_model", MODELS, "The shape of the simulated truth."),
    one("true_stress", "COLUMN", "A stress that drives the truth, and that the fits ignore."),
    one("true_stress_mode", STRESS_MODES, "The mode of the truth's stress."),
    one(
        "true_stress_loss", float, "The share of MSY that a rising stress takes from the truth. Default: 0.3."
    ),
    *WORKERS,
]
PROJECTING = [
    many(
        "scenarios",
        "RULE",
        "none, catch=AMOUNT, catch=last, f=RATE, f=last, fmsy, fmsy=MULTIPLE, ices or "
        "hockey(TRIGGER,LIMIT,FRACTILE). The first gives the advice; by default, ices.",
        "--scenario",
    ),
    one("horizon", int, "Years of advice to project. Default: 10."),
    one("advice_year", int, "The first year of advice. Default: the one after the interim."),
    one("limit", float, "The limit biomass, as a share of Bmsy. Default: 0.3."),
    one("future_stress", float, "The stress in future years. Default: that of the reference points."),
    one("releases", "LIST", "Hatchery biomass released: one amount for every year, or one per year."),
    one("catches", "LIST", "The catches of the Kobe II matrices."),
    one("process_sd", float, "Yearly process error. Default: the fit's."),
    one("samples", int, "Draws to project. Default: 2000."),
    switch("deterministic", "Project the estimate alone, with no error."),
]
ASSESSING = [
    one("out", "FOLDER", "The folder to write. Default: out."),
    FORMAT,
    many("sections", "LIST", f"Further sections: {','.join(SECTIONS)}.", "--section"),
    one("life_table", "FILE", "Take the prior on r from this life table."),
    PEELS,
]
SIMULATING = [
    one("out", "FILE", "Write the CSV here, and not to standard output."),
    *only(FITTING, "model", "dynamics", "stress_mode", "stress_dose", "seed"),
    many(
        "fix", "NAME=VALUE", "A true parameter. Defaults: r=0.4, K=1000, q=0.001, initial_depletion=1, n=1.5."
    ),
    switch("experiment", "Simulate an experiment, and not a stock."),
    one("years", "COUNT|FIRST:LAST", "The years. Default: 40."),
    one("pattern", PATTERNS, "The history of fishing. Default: contrast."),
    one("intensity", float, "The highest F/Fmsy of the pattern."),
    one("effort_per_yield", float, "Effort per unit of last year's yield, for follow-yield."),
    one("process_sd", float, "SD of the yearly error in log biomass. Default: 0."),
    one("observation_sd", float, "SD of the error in the log index. Default: 0.1."),
    one("condition", None, "What is written without error: the catch, or the effort. Default: catch."),
    one("indices", int, "The number of indices. Default: 1."),
    one("stress", "COLUMN", "The name of the stress; 'catch' gives the herring model."),
    one("stress_max", float, "The highest stress. Default: 1."),
]


def parameters(**meanings: str) -> list[click.Option]:
    """Parameters that stand in for a fit. `--K` keeps its capital."""
    return [one(name, float, text) for name, text in meanings.items()]
