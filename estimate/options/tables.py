"""The keywords of the public functions. The commands' flags, `help()` and the manual are made from these."""

from collections import ChainMap
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, TypedDict

from estimate.common.display import FORMATS
from estimate.common.errors import InputError, choice, year_span
from estimate.common.files import PathLike
from estimate.common.mentions import option
from estimate.inference import EXPERIMENT_METHODS, STOCK_METHODS
from estimate.models import CURVES, DYNAMICS
from estimate.models.settings import PAST_FISHING, RESILIENCE, SETTINGS, STRESS_MODES
from estimate.options import amounts, kinds
from estimate.options.kinds import (
    Option,
    another_name,
    anything,
    by_parameter,
    integer,
    one_of,
    pairs,
    parsed,
    real,
    reals,
    some_of,
    switch,
    text,
    texts,
)
from estimate.standardisation import FAMILY_NAMES

Names = str | Sequence[str]
Numbers = float | str | Sequence[float]
METHODS: Any = ChainMap(EXPERIMENT_METHODS, STOCK_METHODS)  # type: ignore[arg-type]
SECTIONS = ("hatchery", "extinction", "herring", "evaluate")
PATTERNS = ("contrast", "one-way", "constant", "follow-yield")
_VARYING_PRODUCTIVITY = switch("In SPiCT's model, let productivity vary in time about its mean.")
_CATCH = texts("COLUMN", "The column of catch; several are summed.")
_EFFORT = text("COLUMN", "The column of effort.")
_YEARS = Option("Use only these years.", lambda _, v: year_span(v), "FIRST:LAST")
_STOCK = text("NAME", "The stock to take from a long table.")
_STOCK_COLUMN = text("COLUMN", "The column that names the stocks.")
_JOBS = integer(
    1, 1024, "The most processes that long work may use. The result never depends on it. Default: all cores."
)
_OPERATING_MODELS = Option(
    "The operating models: fitted, stressed, creep, hyperstable, underreported or age-structured. A size may "
    "follow, as in creep=0.03. Default: fitted.",
    kinds.operating_models,
    "NAME",
    True,
)


class FileOptions(TypedDict, total=False):
    sheet: Annotated[Names, texts("NAME", "The sheet of a workbook; several are joined on the year.")]
    encoding: Annotated[str, text("NAME", "The encoding of a text file, such as cp1251.")]
    decimal: Annotated[str, Option("The decimal mark.", kinds.decimal_mark, "point|comma")]


class ReadingOptions(FileOptions, total=False):
    year: Annotated[str, text("COLUMN", "The column of years.")]
    catch: Annotated[Names, _CATCH]
    effort: Annotated[str, _EFFORT]
    index: Annotated[Names, texts("COLUMN", "An index of abundance to use. Default: all.")]
    se: Annotated[
        Mapping[str, str], pairs("INDEX=COLUMN", lambda _, v: str(v), "The column of an index's errors.")
    ]
    roles: Annotated[
        Mapping[str, str],
        pairs(
            "COLUMN=ROLE",
            kinds.role,
            "What a column holds, whatever its header says; no other column changes. The roles are unused, "
            "year, season, stock, series, catch, effort and index; and, followed by :SERIES where that is "
            "not plain, time, timing, weight, log-se, se, cv, cv-percent, lower, upper and sampled-catch.",
        ),
    ]
    timing: Annotated[
        Mapping[str, float],
        pairs("INDEX=FRACTION", lambda _, v: v, "The share of the year gone when an index is taken."),
    ]
    years: Annotated[str | tuple[int | None, int | None], _YEARS]
    stock: Annotated[str, _STOCK]
    stock_column: Annotated[str, _STOCK_COLUMN]
    stress: Annotated[
        str,
        text(
            "COLUMN",
            "The column of stress. With 'catch', the catch itself lowers growth, as in the herring model.",
        ),
    ]
    fishing: Annotated[str, text("COLUMN", "The column of an experiment's fishing rate.")]
    removed: Annotated[str, text("COLUMN", "The column of an experiment's fishing, as the fraction removed.")]
    abundance: Annotated[str, text("COLUMN", "The column of an experiment's equilibrium abundance.")]
    yields: Annotated[str, text("COLUMN", "The column of an experiment's yield.")]
    sum_records: Annotated[bool, switch("Sum trip or monthly records to years.")]
    catch_gaps: Annotated[
        bool, switch(f"Allow years with no known catch. {option('dynamics', 'spict')} implies it.")
    ]
    no_index: Annotated[
        bool, switch(f"Allow a stock with catches alone. {option('method', 'catch-only')} implies it.")
    ]


class _Choice(TypedDict, total=False):
    model: Annotated[str, one_of(CURVES, "The production curve. Default: schaefer.")]
    stress_mode: Annotated[
        str,
        one_of(
            STRESS_MODES,
            "What the stress acts on: the death rate, r or K. In stress and assess, the default is the best "
            "by AICc.",
        ),
    ]


class _Common(TypedDict, total=False):
    dynamics: Annotated[
        str,
        one_of(DYNAMICS, "Yearly steps, continuous time as in ASPIC, or SPiCT's model. Default: discrete."),
    ]
    stress_dose: Annotated[
        str, one_of(("linear", "log"), "Whether the stress or its logarithm acts. Default: linear.")
    ]
    seed: Annotated[int, integer(0, 2**53, "The seed of everything random. Default: 0.")]


class _Fitting(_Common, total=False):
    resilience: Annotated[str, one_of(RESILIENCE, "Set the prior on r from the species' resilience.")]
    past_fishing: Annotated[
        str,
        one_of(
            PAST_FISHING,
            "How hard the stock was fished over the years of the data: at about 0.4, 1 or 2 times Fmsy. "
            "Default: what assessed stocks show.",
        ),
    ]
    calibration: Annotated[
        bool,
        switch(
            "Leave what was learnt from assessed stocks out of the ensemble and catch-only. In Python, "
            "calibration=False."
        ),
    ]
    priors: Annotated[
        Mapping[str, str],
        by_parameter(
            "NAME=PRIOR",
            kinds.prior,
            "The prior on a parameter, such as 'r=lognormal(0.3,0.5)'. The other forms are range, uniform, "
            "beta and invgamma.",
        ),
    ]
    fix: Annotated[
        Mapping[str, float],
        by_parameter(
            "NAME=VALUE", kinds.fixed, "Hold a parameter at a value. The shape may be given as Bmsy/K."
        ),
    ]
    free: Annotated[
        Names, Option("Estimate a parameter that is otherwise fixed.", kinds.parameter_names, "NAME", True)
    ]
    bounds: Annotated[
        Mapping[str, Any],
        pairs("NAME=LOW:HIGH", kinds.bounds, "Keep a parameter within bounds, in least squares (nls)."),
    ]
    condition: Annotated[
        str,
        one_of(
            ("catch", "effort"), "The series that least squares takes to be free of error. Default: catch."
        ),
    ]
    objective: Annotated[
        str,
        one_of(
            ("sse", "lav"),
            "Whether nls minimises the sum of squared errors or of absolute values. Default: sse.",
        ),
    ]
    yield_scale: Annotated[
        str,
        one_of(
            ("linear", "log"),
            "The scale of the errors in yield, where a fit is conditioned on effort. Default: linear.",
        ),
    ]
    stress_center: Annotated[bool, switch("Measure the stress from its mean.")]
    stress_lag: Annotated[
        int, integer(0, 50, "The number of years that pass before the stress acts. Default: 0.")
    ]
    stress_level: Annotated[
        float,
        real(
            "The level of stress that the reference points assume. Default: for a stock, the mean of its "
            "last three years."
        ),
    ]
    errors: Annotated[
        str,
        one_of(
            ("normal", "student-t"),
            "The distribution of the state-space model's observation errors. Default: normal.",
        ),
    ]
    df: Annotated[float, real("The degrees of freedom of Student-t errors. Default: 4.", 1, 1000)]
    catch_cv: Annotated[
        float, real("The CV of the catch, in the state-space model. Default: the file's, or 0.", 0, 1)
    ]
    interim_catch: Annotated[
        Numbers,
        Option(
            "The catch until the advice year: one amount for every year, or one for each. Default: the last "
            "catch.",
            amounts.interim_catch,
            "LIST",
        ),
    ]
    seasons: Annotated[
        int,
        integer(
            1,
            12,
            "In SPiCT's model, the number of coefficients in the seasonal pattern of F. Default: 4 with "
            "quarterly or finer catches, and otherwise 1.",
        ),
    ]
    robust: Annotated[
        Names,
        texts(
            "SERIES",
            "In SPiCT's model, allow for outliers in a series: catch, effort, index, or the name of one "
            "index.",
        ),
    ]
    drift: Annotated[bool, _VARYING_PRODUCTIVITY]
    time_varying_productivity: Annotated[bool, another_name("drift", _VARYING_PRODUCTIVITY)]
    reference_points: Annotated[
        str,
        one_of(
            ("stochastic", "deterministic"),
            "In SPiCT's model, whether MSY, Bmsy and Fmsy allow for process error. Default: stochastic.",
        ),
    ]
    steps: Annotated[
        int,
        integer(
            1,
            128,
            "In SPiCT's model, the number of time steps in a year. Default: 16, or 24 with monthly catches.",
        ),
    ]
    draws: Annotated[
        int, integer(10, 100_000, "The number of draws in each chain of the method bayes. Default: 2500.")
    ]
    tune: Annotated[
        int,
        integer(
            10, 100_000, "The number of draws with which each chain tunes its steps first. Default: 600."
        ),
    ]
    chains: Annotated[int, integer(2, 64, "The number of chains of the method bayes. Default: 4.")]


class _Estimating(_Fitting, total=False):
    intervals: Annotated[
        str,
        one_of(
            ("asymptotic", "profile", "bootstrap"),
            "How least squares finds its intervals. Default: asymptotic.",
        ),
    ]
    replicates: Annotated[int, integer(20, 100_000, "The number of bootstrap replicates. Default: 1000.")]


class ModelOptions(_Choice, _Estimating, total=False):
    method: Annotated[
        str,
        one_of(
            METHODS,
            "The estimator. The default is ensemble in assess, advise and project, and nls in fit and batch. "
            f"It is state-space elsewhere, or where {option('model')} replaces the ensemble; and ols for an "
            "experiment.",
        ),
    ]


class FitOptions(ModelOptions, ReadingOptions, total=False):
    pass


# The settings of a fit under every name that a file of settings may give them.
SETTING_NAMES = (*SETTINGS, *(name for name, kind in kinds.options_of(FitOptions).items() if kind.stands_for))


class _Peels(TypedDict, total=False):
    peels: Annotated[
        int,
        integer(
            1, 50, "The most years that the retrospective analysis and the hindcast leave out. Default: 5."
        ),
    ]


class WorkerOptions(TypedDict, total=False):
    jobs: Annotated[int, _JOBS]
    scheduler: Annotated[str, text("ADDRESS", "Run on this Dask scheduler. It needs the extra 'cluster'.")]


class FormatOptions(TypedDict, total=False):
    formats: Annotated[Names, some_of(FORMATS, f"Formats of the report: {','.join(FORMATS)}. Default: html.")]


class DiagnoseOptions(_Peels, FitOptions, total=False):
    pass


class _Procedure(TypedDict, total=False):
    previous: Annotated[
        Any,
        anything(
            "FILE",
            "The last advice, or the last results.json; in Python also the result itself. It carries what "
            "the rule fixed at its first use. Given an assessment's results, assess also repeats its "
            "settings and explains the change.",
        ),
    ]
    previous_advice: Annotated[float, real("The last advised catch, where there is no such file.", 0)]
    max_change: Annotated[
        float,
        real("The largest change of the catch from one advice to the next, as a share such as 0.2.", 0, 10),
    ]
    multiplier: Annotated[
        float, real("Multiply the rule's catch by this factor. The command evaluate can tune it.", 0.01, 10)
    ]


class _Advising(_Procedure, total=False):
    scenarios: Annotated[
        Names,
        Option(
            "A harvest control rule: precautionary, ices, hockey(TRIGGER,LIMIT,FRACTILE), rb, fmsy, "
            "fmsy=MULTIPLE, pstar=PROBABILITY, f=RATE, f=last, catch=AMOUNT, catch=last, catch=SHARE% or "
            "none. The first gives the advice. In the others a number may be a range, as in "
            "catch=100:300:50. Default: precautionary, or ices for a SPiCT input list.",
            kinds.advising_rules,
            "RULE",
            True,
        ),
    ]
    advice_year: Annotated[
        int, integer(0, 99_999, "The first year of advice. Default: the one after the interim.")
    ]
    future_stress: Annotated[
        float, real("The stress in future years. Default: that of the reference points.")
    ]


class AdviseOptions(_Advising, FitOptions, total=False):
    pass


class OutlookOptions(_Advising, total=False):
    horizon: Annotated[int, integer(1, 500, "The number of years of advice to project. Default: 10.")]
    limit: Annotated[float, real("The limit biomass, as a share of Bmsy. Default: 0.3.", 0, 1)]
    releases: Annotated[
        Numbers, reals("Hatchery biomass released: one amount for every year, or one per year.")
    ]
    catches: Annotated[
        Numbers | Sequence[float | str],
        Option(
            "The constant catches that the Kobe II matrices compare: amounts, shares of the last catch such "
            "as 80%, or ranges such as 100:300:50.",
            amounts.catches,
            "LIST",
        ),
    ]
    process_sd: Annotated[
        float, real("The process error, as the yearly SD of the log biomass. Default: the fit's.", 0, 2)
    ]
    samples: Annotated[int, integer(100, 100_000, "The number of draws to project. Default: 2000.")]
    deterministic: Annotated[bool, switch("Project the estimate alone, with no error.")]


class ProjectOptions(OutlookOptions, FitOptions, total=False):
    pass


def parsed_table(where: str, value: Any, keys: Any) -> dict[str, Any]:
    """A table of an assessment's file, which may hold only these keys."""
    if not isinstance(value, dict):
        raise InputError(f"{where} must be a table, not '{value}'.")
    return parsed(AssessOptions, {choice(f"key in {where}:", key, keys): item for key, item in value.items()})


def parsed_runs(where: str, runs: Any) -> dict[str, dict[str, Any]]:
    if not isinstance(runs, dict):
        raise InputError(f"{where} must be a table, not '{runs}'.")
    keys = (*FitOptions.__annotations__, *TermOptions.__annotations__)
    return {name: parsed_table(f"{where}.{name}", run, keys) for name, run in runs.items()}


class TermOptions(TypedDict, total=False):
    factors: Annotated[
        Names,
        texts(
            "COLUMN",
            "A column of labels in a table of trips, such as the vessel or the area, to standardise for. A "
            "date gives 'month' and 'quarter'.",
        ),
    ]
    covariates: Annotated[
        Names,
        texts("COLUMN", "A column of numbers, such as the depth, to standardise for by a smooth curve."),
    ]
    family: Annotated[
        str,
        one_of(
            FAMILY_NAMES,
            "How the catch of a trip varies. Default: negative-binomial for counts, delta-gamma where "
            "there are zeros, and otherwise lognormal.",
        ),
    ]
    vessel: Annotated[
        str,
        text(
            "COLUMN", "The column of vessels, whose trips the CVs take to be alike. Default: by its header."
        ),
    ]


class StandardiseOptions(TermOptions, FileOptions, total=False):
    year: Annotated[str, text("COLUMN", "The column of years or dates.")]
    catch: Annotated[Names, _CATCH]
    effort: Annotated[str, _EFFORT]
    index: Annotated[
        Names, texts("COLUMN", "The column of catch rates, in place of the catch and the effort.")
    ]
    years: Annotated[str | tuple[int | None, int | None], _YEARS]
    stock: Annotated[str, _STOCK]
    stock_column: Annotated[str, _STOCK_COLUMN]


class BaselineOptions(TypedDict, total=False):
    baseline: Annotated[
        float,
        real(
            "The level of stress that losses are measured from. Default: 0, or the mean of a centred driver."
        ),
    ]


class AssessOptions(FormatOptions, _Peels, BaselineOptions, TermOptions, ProjectOptions, total=False):
    jobs: Annotated[int, _JOBS]
    sections: Annotated[Names, some_of(SECTIONS, f"Further sections: {','.join(SECTIONS)}.")]
    life_table: Annotated[PathLike, anything("FILE", "Take the prior on r from this life table.")]
    runs: Annotated[
        Mapping[str, Mapping[str, Any]],
        Option("Other runs to report, each a name and its options.", parsed_runs, None),
    ]


class CompareOptions(_Peels, _Estimating, WorkerOptions, ReadingOptions, total=False):
    method: Annotated[
        Names, some_of(METHODS, "The methods to compare. Default: all that take only a moment.")
    ]
    model: Annotated[Names, some_of(CURVES, "The production curves to compare. Default: all.")]
    stress_mode: Annotated[Names, some_of(STRESS_MODES, "The modes of stress to compare. Default: all.")]
    simulate: Annotated[
        int,
        integer(
            2, 100_000, "Also score the methods on this many data sets, simulated from the recommended fit."
        ),
    ]
    true_model: Annotated[
        str, one_of(CURVES, "The production curve of the operating model, from which the data are simulated.")
    ]
    true_stress: Annotated[
        str, text("COLUMN", "A stress that acts on the operating model, and that the fits ignore.")
    ]
    true_stress_mode: Annotated[
        str, one_of(STRESS_MODES, "The mode of the operating model's stress. Default: growth.")
    ]
    true_stress_loss: Annotated[
        float,
        real(
            "The share of MSY that a rising stress takes from the operating model. Default: 0.3.", 0.01, 0.9
        ),
    ]


class EvaluateOptions(_Procedure, _Choice, _Fitting, WorkerOptions, ReadingOptions, total=False):
    scenarios: Annotated[
        Any,
        Option(
            "The harvest control rules to test, as in project. In Python, a rule may also be a function "
            "that turns what is known of the stock into a catch. Default: precautionary, ices, fmsy, rb and "
            "none.",
            kinds.rules_or_functions,
            "RULE",
            True,
        ),
    ]
    operating_models: Annotated[Names, _OPERATING_MODELS]
    truths: Annotated[Names, another_name("operating_models", _OPERATING_MODELS)]
    method: Annotated[
        Names, some_of(STOCK_METHODS, "The estimators of the management procedures. Default: state-space.")
    ]
    replicates: Annotated[
        int,
        integer(
            2, 100_000, "Replicates of each operating model, each from one draw of the fit. Default: 200."
        ),
    ]
    horizon: Annotated[int, integer(2, 200, "Years of advice to simulate. Default: 25.")]
    lag: Annotated[
        int,
        integer(
            0,
            10,
            "Years between the last known catch and the advice. Default: 1, or 0 if a SPiCT list implies it.",
        ),
    ]
    interval: Annotated[int, integer(1, 50, "Years for which advice stands. Default: 1, and 2 for rb.")]
    implementation_sd: Annotated[
        float,
        real(
            "The implementation error, as the SD of the log catch about the catch limit. Default: 0.1.", 0, 2
        ),
    ]
    limit: Annotated[
        float,
        real(
            "The limit biomass, as a share of Bmsy. Default: 0.3; with ages, 20% of the unfished spawners.",
            0,
            1,
        ),
    ]
    perfect: Annotated[
        bool,
        switch(
            "Give the rules perfect information: the state of the operating model, in place of an estimate."
        ),
    ]
    life_history: Annotated[
        Mapping[str, float],
        pairs(
            "NAME=VALUE",
            kinds.fixed,
            "A parameter of the age-structured operating model: mortality, growth, maturity, selectivity, "
            "steepness, recruitment_sd or recruitment_autocorrelation.",
        ),
    ]
    target_risk: Annotated[
        float,
        real(
            "Tune each rule: find the fractile or the multiplier that gives the most yield at this risk.",
            0,
            1,
        ),
    ]
    resume: Annotated[
        PathLike,
        anything(
            "FILE",
            f"A .journal file that keeps finished replicates. Default: one in the folder of {option('out')}.",
        ),
    ]


class BatchOptions(FormatOptions, WorkerOptions, FitOptions, total=False):
    out: Annotated[
        PathLike, anything("FILE", "The CSV of results. With it, a second run keeps the finished stocks.")
    ]
    settings: Annotated[Any, anything("FILE", "A table of options or priors for each stock.")]
    reports: Annotated[PathLike, anything("FOLDER", "Write a report on each stock, and an overview.")]
    verdicts: Annotated[bool, switch("Add each fit's verdict, without writing reports.")]


class SimulateOptions(_Choice, _Common, total=False):
    fix: Annotated[
        Mapping[str, float],
        by_parameter(
            "NAME=VALUE",
            kinds.fixed,
            "A true parameter. Defaults: r=0.4, K=1000, q=0.001, initial_depletion=1 and n=1.5; for spict, "
            "also fishing_variance=0.0025 and catch_variance=0.0025.",
        ),
    ]
    experiment: Annotated[bool, switch("Simulate an experiment, and not a stock.")]
    years: Annotated[int | str | tuple[int, int], anything("COUNT|FIRST:LAST", "The years. Default: 40.")]
    pattern: Annotated[str, one_of(PATTERNS, "The history of fishing mortality. Default: contrast.")]
    intensity: Annotated[float, real("The highest F/Fmsy of the pattern.", 0, 20)]
    effort_per_yield: Annotated[
        float, real("Effort per unit of last year's yield, for follow-yield.", 0, 1e30)
    ]
    process_sd: Annotated[
        float, real("The process error, as the yearly SD of the log biomass. Default: 0.", 0, 2)
    ]
    observation_sd: Annotated[
        float, real("The observation error, as the SD of the log index. Default: 0.1.", 0, 2)
    ]
    condition: Annotated[
        str, one_of(("catch", "effort"), "The series that is written without error. Default: catch.")
    ]
    indices: Annotated[int, integer(1, 200, "The number of indices. Default: 1.")]
    stress: Annotated[str, text("COLUMN", "The name of the stress; 'catch' gives the herring model.")]
    stress_max: Annotated[float, real("The highest stress. Default: 1.", 1e-30)]
