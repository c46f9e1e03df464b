"""The public functions. Each imports what it needs when called, so that `estimate --help` is quick."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

from estimate.common.files import PathLike
from estimate.options import papers, tables
from estimate.options.public import public

if TYPE_CHECKING:
    from estimate.data.identity import Data
    from estimate.diagnostics.checklist import Diagnostics
    from estimate.management.advice import Advice
    from estimate.management.projection import Projection
    from estimate.papers.extinction import Extinction
    from estimate.papers.hatchery import Hatchery
    from estimate.papers.herring import Herring
    from estimate.papers.life_table import LifeTable
    from estimate.papers.stress_response import StressResponse
    from estimate.results.fit import Fit
    from estimate.standardisation.result import Standardisation
    from estimate.workflows.assessment import Assessment
    from estimate.workflows.batch import Batch
    from estimate.workflows.comparison import Comparison
    from estimate.workflows.evaluation import Evaluation


@public(tables.ReadingOptions)
def load(source: Any, **options: Unpack[tables.ReadingOptions]) -> Data:
    """Read a stock or an experiment. Whatever was inferred is stated in the result's `notes`.

    Parameters
    ----------
    source
        A bundled name, a path, "-" for standard input, a DataFrame, or a list of tables to join on the year.
    """
    from estimate.readers.loader import read
    from estimate.readers.reading import Reading

    return read(source, Reading.of(options))


@public(tables.FitOptions)
def fit(data: Any, **options: Unpack[tables.FitOptions]) -> Fit:
    """Fit one model by one method.

    Bad input raises `InputError`. Data that admit no estimate give a fit whose `converged` is false, and
    whose first warning says why.

    Parameters
    ----------
    data
        Anything that `load` takes or returns.
    """
    from estimate.inference.run import prepare, run

    return run(*prepare(data, options))


def combine(
    fits: Sequence[Fit | PathLike] | Mapping[str, Fit], weights: Sequence[float] | None = None
) -> Fit:
    """Pool runs on one stock into one fit, whose intervals and advice carry their structural uncertainty.

    Parameters
    ----------
    fits
        Fits or the paths of saved ones; or a mapping, whose keys name them in the report.
    weights
        One for each fit, on any scale. Default: equal.
    """
    from estimate.inference.ensemble.combined import combine_given

    return combine_given(fits, weights)


@public(tables.AssessOptions)
def assess(data: Any, **options: Unpack[tables.AssessOptions]) -> Assessment:
    """Fit, compare, diagnose and project. `.save(folder)` then writes the report.

    Parameters
    ----------
    data
        Anything that `load` takes, a fit whose settings to use, or the path of an assessment.toml.
    """
    from estimate.workflows import assessment

    return assessment.assess(data, options)


@public(tables.CompareOptions)
def compare(data: Any, **options: Unpack[tables.CompareOptions]) -> Comparison:
    """Fit by every method and shape, and recommend one fit; or set finished fits side by side.

    Parameters
    ----------
    data
        Anything that `load` takes or returns; or a list of fits or the paths of saved ones; or a mapping
        from labels to those. Finished fits are not made again, and are ranked only if they share their data.
    """
    from estimate.workflows import comparison

    return comparison.compare(data, **options)


@public(tables.DiagnoseOptions)
def diagnose(data: Any, **options: Unpack[tables.DiagnoseOptions]) -> Diagnostics:
    """Test a fit, and give a verdict on it.

    Parameters
    ----------
    data
        A fit, the path of a saved one, or data to fit.
    """
    from estimate.diagnostics.checklist import Diagnostics
    from estimate.diagnostics.trials import PEELS
    from estimate.inference.refitting import fit_of

    peels = options.pop("peels", PEELS)
    return Diagnostics(fit_of(data, options), peels)


@public(tables.AdviseOptions)
def advise(data: Any, **options: Unpack[tables.AdviseOptions]) -> Advice:
    """Advise a catch, with no diagnostics. Give the result as `previous` next time.

    The result has `year`, `catch`, `to_dict()` and `save(path)`. A rule that rests on the fit raises
    `NoEstimate` if there is none; the default rule always gives a catch.

    Parameters
    ----------
    data
        Anything that `load` takes or returns, a fit, or the path of a saved one.
    """
    from estimate.workflows import advising

    return advising.advise(data, options)


@public(tables.ProjectOptions)
def project(data: Any, **options: Unpack[tables.ProjectOptions]) -> Projection:
    """Project a stock under several scenarios, and advise the first one's catch.

    Raises `NoEstimate` if the fit has not converged.

    Parameters
    ----------
    data
        A fit, the path of a saved one, or data to fit.
    """
    from estimate.management import projection

    return projection.project(data, options)


@public(tables.EvaluateOptions)
def evaluate(data: Any, **options: Unpack[tables.EvaluateOptions]) -> Evaluation:
    """Test harvest control rules by management strategy evaluation (MSE), a closed-loop simulation.

    Parameters
    ----------
    data
        A fit or the path of a saved one, from which the operating models are drawn; or data, fitted as
        by `assess`.
    """
    from estimate.workflows import evaluation

    return evaluation.evaluate(data, options)


@public(tables.BatchOptions)
def batch(data: Any, **options: Unpack[tables.BatchOptions]) -> Batch:
    """Fit every stock in a long table or a folder.

    Parameters
    ----------
    data
        A table with a column of stock names, or a folder with a file for each stock.
    """
    from estimate.workflows import batch

    return batch.batch(data, **options)


@public(tables.StandardiseOptions)
def standardise(data: Any, **options: Unpack[tables.StandardiseOptions]) -> Standardisation:
    """Make an index of abundance from trips or hauls, allowing for changes in the fleet.

    The result's `to_frame()` is a table that `load` reads beside one of catches.

    Parameters
    ----------
    data
        A path, "-" for standard input, or a DataFrame, with a row for each trip or haul.
    """
    from estimate.workflows import standardising

    return standardising.standardise(data, options)


@public(tables.SimulateOptions)
def simulate(**options: Unpack[tables.SimulateOptions]) -> Data:
    """Make a stock or an experiment from known parameters. The result's notes state the true values.

    Parameters
    ----------
    """
    from estimate.simulation import design

    return design.simulate(**options)


@public(papers.StressOptions)
def stress_response(data: Any, **options: Unpack[papers.StressOptions]) -> StressResponse:
    """What a stress costs: the levels at which MSY and abundance are lost, and past losses (Jensen).

    Parameters
    ----------
    data
        A fit with a stress, the path of a saved one, or data to fit.
    """
    from estimate.papers.stress_response import stress_response

    return stress_response(data, **options)


@public(papers.HerringOptions)
def herring(data: Any = None, **options: Unpack[papers.HerringOptions]) -> Herring:
    """Whether a fishery that lowers growth settles, cycles or collapses (Jensen).

    Parameters
    ----------
    data
        Fitted by `nls` on effort, as in the paper; the simulations start from today's biomass and effort.
        Without data, give `r`, `K`, `q`, `g` and `effort_per_yield`; they start from an unfished stock.
    """
    from estimate.papers.herring import herring

    return herring(data, **options)


@public(papers.LifeTableOptions)
def life_table(data: Any = None, **options: Unpack[papers.LifeTableOptions]) -> LifeTable:
    """r from survival and fecundity by age (Jensen).

    Parameters
    ----------
    data
        A file or DataFrame with columns of age, fecundity and, optionally, survival from birth.
    """
    from estimate.papers.life_table import life_table

    return life_table(data, **options)


@public(papers.ExtinctionOptions)
def extinction(data: Any = None, **options: Unpack[papers.ExtinctionOptions]) -> Extinction:
    """Yearly carrying capacity and the extinction points (Wang & Wang).

    Parameters
    ----------
    data
        A Schaefer fit, a saved one, or data, which `wang` fits. Without data, give `r`, `K` and `biomass`.
    """
    from estimate.papers.extinction import extinction

    return extinction(data, **options)


@public(papers.HatcheryOptions)
def hatchery(data: Any = None, **options: Unpack[papers.HatcheryOptions]) -> Hatchery:
    """The value of a released hatchery fish (MacCall).

    Parameters
    ----------
    data
        A fit, a saved one, or data to fit. Without data, give `r`, and optionally `K` and `biomass`.
    """
    from estimate.papers.hatchery import hatchery

    return hatchery(data, **options)
