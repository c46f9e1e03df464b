"""The yearly state-space model, for any population (Meyer & Millar 1999).

The state is x[t] = ln(B[t]/K) at the start of each year. With P for surplus production and C for the catch,

    x[0]   = ln(initial_depletion) + ε
    x[t+1] = ln((B[t] + P(B[t]) − C[t]) / K) + ε
    ln I   = ln(q·K) + (1 − s)·x[t] + s·x[t+1] + η

for an index I that is taken a share s through year t. The process error ε and the observation error η are
normal. This file has the model in NumPy. `compiled.py` has the same model as kernels, with further options.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from estimate.common.arrays import FloatArray
from estimate.common.errors import InputError
from estimate.common.mentions import option
from estimate.data.stock import Stock
from estimate.models import CURVES
from estimate.models.given import given_priors
from estimate.models.model import Approximation, Evidence, Model, Point
from estimate.models.population import Population
from estimate.models.priors import LOG_TWO_PI, Prior, log_prior, with_lognormals
from estimate.models.results import ModelResults
from estimate.models.settings import DEFAULTS, Settings
from estimate.models.yearly import priors as yearly_priors
from estimate.models.yearly.history import lay_out
from estimate.models.yearly.results import results_of_slices
from estimate.models.yearly.series import Series, seen_at


class Start(NamedTuple):
    """Starting values, relative to the priors."""

    r_factor: float
    msy_factor: float
    depletion: float  # the B/K of every year


STARTS = (
    Start(1.0, 1.0, 0.5),
    Start(0.4, 1.0, 0.2),
    Start(2.0, 1.5, 0.8),
    Start(0.3, 2.0, 0.8),
    Start(2.5, 1.0, 0.25),
    Start(0.2, 0.4, 0.5),
    Start(1.0, 3.0, 0.1),
    Start(1.0, 4.0, 0.9),
)
STARTING_VARIANCE = 0.02
LARGEST_STARTING_R = 1.2  # above this, a yearly step overshoots K
# Second modes arise where the model has to strain: with a process variance or a B/K beyond these, the first
# start is not enough.
STRAINED_VARIANCE = 0.15**2
STRAINED_DEPLETION = 1.6
LEAST_SURVIVAL = 1e-3  # the share of the biomass that is left where the catch would take it all


class Modes(NamedTuple):
    """The mode of the states at each of several points that lie close together."""

    values: FloatArray  # the parameters, a row for each point
    x: FloatArray
    # These three are at the first point.
    variance: FloatArray  # of each x
    covariance: FloatArray  # of each x with the next
    log_likelihood: float


class YearlyModel(Model):
    """A model of one's own needs only a `population_type`, and `own_priors` for any further parameters."""

    honours: ClassVar[tuple[str, ...]] = ("model", "fix", "free", "priors", "resilience", "interim_catch")
    allows_autocorrelation: ClassVar[bool] = False  # of process error from one year to the next
    own_priors: ClassVar[dict[str, Prior]] = {}

    def __init__(self, stock: Stock, settings: Settings) -> None:
        super().__init__(stock, settings)
        if settings.df != DEFAULTS.df and settings.errors != "student-t":
            raise InputError(f"{option('df')} applies only with {option('errors', 'student-t')}.")
        self.history = lay_out(stock, settings, mean_timing=0.5)
        self.series = self.history.series
        self.df = settings.df if settings.errors == "student-t" else 0.0  # 0 stands for normal errors
        self.catch_cv = np.full(self.history.years, settings.catch_cv or 0.0)
        if settings.catch_cv is None and stock.catch_cv is not None:
            self.catch_cv[: self.history.fished] = np.nan_to_num(stock.catch_cv[stock.fished])
        self._set_priors(given_priors(settings))

    def _set_priors(self, given: dict[str, Prior]) -> None:
        """Lay the user's priors and fixed values over the defaults."""
        history = self.history
        if "final_depletion" in given:
            given[yearly_priors.depletion_name(history, history.fished)] = given.pop("final_depletion")
        self.absent = self._absent_parameters(given)
        defaults = yearly_priors.default_priors(history) | self.own_priors
        self.settings.check_parameters(self._known_names(defaults))
        yearly_priors.check_given(given)
        chosen = defaults | given | {name: Prior("fixed", value) for name, value in self.absent.items()}
        self.priors = yearly_priors.in_kernel_order(history, chosen)
        self.priors |= {name: chosen[name] for name in self.own_priors}
        self.msy_prior = "K" not in given  # the prior in K's place then describes MSY
        self.past_fishing = given.get("past_fishing")  # on the catch-weighted geometric mean of F/Fmsy
        self.depletion_priors, approximated = yearly_priors.depletion_priors(history, given)
        self.cautions = (*history.cautions, *approximated)

    def _absent_parameters(self, given: Mapping[str, Prior]) -> dict[str, float]:
        """The parameters that this model lacks, each with the value at which it has no effect."""
        absent = {}
        if (shape := CURVES[self.settings.model].n) is not None:
            absent["n"] = shape
        if not self.settings.stress:
            absent["g"] = 0.0
        if not (self.allows_autocorrelation and "persistence" in (*given, *self.settings.free)):
            absent["persistence"] = 0.0
        return absent

    def _known_names(self, defaults: Mapping[str, Prior]) -> list[str]:
        """Every name that a user may fix or give a prior."""
        history = self.history
        names = [name for name in ("K", *defaults) if name not in self.absent]
        if self.settings.stress:
            names.append("threshold")
        for parameter in yearly_priors.INDEX_PARAMETERS:
            names += [own for own, _ in history.aliases(parameter)]
        if "past_fishing" in self.honours:
            names.append("past_fishing")
        if self.allows_autocorrelation:
            names.append("autocorrelation")
        names.append("final_depletion")
        return names + [yearly_priors.depletion_name(history, year) for year in range(history.years + 1)]

    @property
    def reported_priors(self) -> dict[str, Prior]:
        """The priors on all that is estimated, under the names of what they describe."""
        priors = {}
        for name, prior in self.priors.items():
            if prior.free:
                priors["MSY" if name == "K" and self.msy_prior else name] = prior
        if self.past_fishing:
            priors["past_fishing"] = self.past_fishing
        for year, prior in self.depletion_priors.items():
            priors[yearly_priors.depletion_name(self.history, year)] = prior
        return priors

    @property
    def evidence(self) -> Evidence:
        return Evidence(len(self.series.value), len(self.history.indices), "index values")

    @property
    def sliced_parameter(self) -> str | None:
        """K, since the long tail of most posteriors runs towards a large, slow stock; or else r."""
        return next(
            (name for name in ("K", "r") if self.priors[name].kind in ("lognormal", "invgamma")), None
        )

    def results(self, approximations: Sequence[Approximation]) -> ModelResults:
        return results_of_slices(self, approximations)

    def population(self, parameters: Mapping[str, Any]) -> Population:
        """The population with these parameters, each a number or an array of draws."""
        own = {name: parameters[name] for name in ("r", "K", "n", "g", *self.population_type.more)}
        return self.population_type(own, self.history.stress, self.series.continuous)

    def log_msy(self, values: FloatArray) -> float:
        return float(np.log(self.population(self.by_name(values)).reference_points()["MSY"]))

    def log_final_depletion(self, point: Point) -> float:
        return float(point.states[self.history.fished])

    def needs_more_starts(self, point: Point) -> bool:
        variance = self.values_at(point)[self.positions["process_variance"]]
        return not (variance < STRAINED_VARIANCE and point.states.max() < math.log(STRAINED_DEPLETION))

    def prior(self, coordinates: FloatArray) -> tuple[FloatArray, float]:
        values = np.zeros(len(coordinates))
        total = log_prior(coordinates, self.prior_table, values)
        row_of_msy = self.positions["K"] if self.msy_prior else -1
        return values, with_lognormals(total, coordinates, self.prior_table, row_of_msy, self.log_msy(values))

    def size_for_msy(self, values: dict[str, float]) -> float:
        """The K that gives an MSY of 1 under no stress."""
        return 1 / float(self.population(values | {"K": 1.0, "g": 0.0}).reference_points()["MSY"])

    def starts(self) -> Iterator[Point]:
        """Each start has a constant biomass well above the largest catch, and the q that suits it."""
        history = self.history
        series = self.series
        mean_indices = np.exp(np.bincount(series.index, series.value) / np.bincount(series.index))
        for start in STARTS:
            values = {name: prior.typical() for name, prior in self.priors.items() if prior.kind != "flat"}
            if self.priors["r"].free:
                values["r"] = min(values["r"] * start.r_factor, LARGEST_STARTING_R)
            if self.msy_prior:
                values["K"] *= self.size_for_msy(values)
            if self.priors["K"].free:
                values["K"] = max(values["K"] * start.msy_factor, 1.5 * series.catch.max() / start.depletion)
            values |= dict(
                zip(history.names("q"), mean_indices / (values["K"] * start.depletion), strict=True)
            )
            values |= dict.fromkeys(
                ["process_variance", *history.names("observation_variance")], STARTING_VARIANCE
            )
            yield self.point(values, np.full(history.years + 1, math.log(start.depletion)))

    def point_of_fit(self, value: Callable[[str], float], trajectory: Any) -> Point | None:
        history = self.history
        values = {name: value(name) for name in self.priors}
        for (
            parameter
        ) in yearly_priors.INDEX_PARAMETERS:  # the earlier fit may have had more indices, or fewer
            for name, aliases in zip(history.names(parameter), history.aliases(parameter), strict=True):
                values[name] = next((value(alias) for alias in aliases if value(alias) > 0), math.nan)
        if any(prior.free and not math.isfinite(values[name]) for name, prior in self.priors.items()):
            return None
        years = history.first_year + np.arange(history.years + 1)
        x = np.interp(years, trajectory["year"], np.log(trajectory["biomass"] / value("K")))
        return self.point(values, x)

    def transitions(self, values: FloatArray, x: FloatArray) -> FloatArray:
        """The mean and the variance of next year's x, and this year's F, for each row of `values` and `x`."""
        parameters = {name: column[:, None] for name, column in self.by_name(values).items()}
        biomass = np.exp(x[:, :-1]) * parameters["K"]
        left = biomass + self.population(parameters).surplus(biomass) - self.series.catch
        mean = np.log(np.maximum(left, LEAST_SURVIVAL * biomass) / parameters["K"])
        variance = np.broadcast_to(parameters["process_variance"], mean.shape)
        return np.array([mean, variance, self.series.catch / biomass])

    def every_year(self) -> Series:
        """The series as if each index were taken in every year. A year with no value has its mean error."""
        series = self.series
        parts = []
        for index in range(len(self.history.indices)):
            own = np.flatnonzero(series.index == index)
            timing = series.timing[own[0]]
            count = self.history.years + 1 if timing == 0 else self.history.years
            variance = np.full(count, series.variance[own].mean())
            variance[series.year[own]] = series.variance[own]
            weight = np.full(count, series.weight[own].mean())
            weight[series.year[own]] = series.weight[own]
            parts.append((np.full(count, index), np.arange(count), np.full(count, timing), variance, weight))
        indices, years, timings, variances, weights = map(np.concatenate, zip(*parts, strict=True))
        return series._replace(index=indices, year=years, timing=timings, variance=variances, weight=weights)

    def _of_each_observation(self, parameter: str, values: FloatArray, series: Series) -> FloatArray:
        """The value of an index's own parameter, for each observation."""
        positions = np.array([self.positions[name] for name in self.history.names(parameter)], dtype=int)
        return values[..., positions[series.index]]

    def observation_errors(self, variance: FloatArray, rng: np.random.Generator) -> FloatArray:
        """Random errors of the logarithms of the indices, with the variances that `predicted` gives."""
        scores = rng.standard_t(self.df, variance.shape) if self.df else rng.standard_normal(variance.shape)
        return scores * np.sqrt(variance)

    def predicted(
        self, values: FloatArray, x: FloatArray, at: Series | None = None
    ) -> tuple[FloatArray, FloatArray]:
        """The mean and the variance of the logarithm of each observation, or of each one in `at`.

        The variance is (the square of its given standard error + observation_variance) / its weight.
        """
        series = at or self.series
        next_year = np.minimum(series.year + 1, x.shape[-1] - 1)
        seen = seen_at(x[..., series.year], x[..., next_year], series.timing)
        q = self._of_each_observation("q", values, series)
        extra_variance = self._of_each_observation("observation_variance", values, series)
        mean = seen + np.log(q * values[..., self.positions["K"], None])
        return mean, (series.variance + extra_variance) / series.weight

    def _errors(self, values: FloatArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """For each row of x, every error of the model and of the priors on depletion; and their variances."""
        rows = np.tile(values, (len(x), 1))
        parameters = self.by_name(values)
        expected_x, process_variance, _ = self.transitions(rows, x)
        expected_index, observation_variance = self.predicted(rows, x)
        errors = [
            x[:, 0] - math.log(parameters["initial_depletion"]),
            x[:, 1:] - expected_x,
            self.series.value - expected_index,
            *(x[:, year] - math.log(prior.a) for year, prior in self.depletion_priors.items()),
        ]
        variances = [
            [parameters["process_variance"]],
            process_variance[0],
            observation_variance[0],
            [prior.b**2 for prior in self.depletion_priors.values()],
        ]
        return np.column_stack(errors), np.concatenate(variances)

    def _move_to_mode(self, values: FloatArray, x: FloatArray) -> tuple[float, FloatArray]:
        """Move x to its mode by the Gauss–Newton method. Return minus the log joint density, and its Hessian.

        With errors e, their variances V and their Jacobian J in x, the Hessian is J·V⁻¹·Jᵀ.
        """
        count = len(x)
        for _ in range(100):
            steps = 1e-5 * np.eye(count)
            errors, variance = self._errors(values, np.vstack([x, x + steps, x - steps]))
            jacobian = (errors[1 : count + 1] - errors[count + 1 :]) / 2e-5
            hessian = jacobian / variance @ jacobian.T
            if not np.isfinite(hessian).all():
                break
            move = np.linalg.solve(hessian, jacobian @ (errors[0] / variance))
            x -= move / max(1.0, 3 * np.abs(move).max())
            if np.abs(move).max() < 1e-9:
                return 0.5 * np.sum(errors[0] ** 2 / variance + np.log(variance) + LOG_TWO_PI), hessian
        return math.inf, np.eye(count)

    def marginal(self, values: FloatArray, states: FloatArray) -> float:
        """Laplace's method: minus the log joint density at the mode, plus half of ln det(Hessian/2π)."""
        joint, hessian = self._move_to_mode(values, states)
        return joint + 0.5 * (np.linalg.slogdet(hessian)[1] - len(states) * LOG_TWO_PI)

    def modes(self, points: FloatArray, x: FloatArray) -> Modes:
        """The mode of the states at each row of coordinates in `points`, searched for from `x`."""
        values = np.array([self.prior(coordinates)[0] for coordinates in points])
        states = np.tile(x, (len(points), 1))
        objectives = [self.marginal(row, state) for row, state in zip(values, states, strict=True)]
        covariance = np.linalg.inv(self._move_to_mode(values[0], states[0])[1])
        return Modes(
            values, states, np.diag(covariance), np.append(np.diag(covariance, 1), 0.0), -objectives[0]
        )
