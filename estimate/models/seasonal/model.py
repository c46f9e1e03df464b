"""The stochastic surplus-production model in continuous time, of Pedersen & Berg (2017), as SPiCT sets it up.

    d ln B = (P(B)/B − F − σ²/2)·dt + σ·dW       the biomass, with process error
    F      = G·S(time of year)                   the fishing mortality, where ln G is a random walk
    ln C   = ln ∫F·B·dt + error                  each catch, over its interval
    ln E   = ln(∫F·dt / q_effort) + error        each effort, over its interval
    ln I   = ln(q·B) + error                     each index, at its time

This file turns the parameters into the coefficients that the kernels of `density.py` and `gradient.py` take.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from estimate.common.arrays import FloatArray
from estimate.common.caution import Caution
from estimate.common.mentions import option
from estimate.common.words import listed
from estimate.data.stock import Stock
from estimate.models.cautions import CURE
from estimate.models.curves import Account, Conventions, Dynamics
from estimate.models.forecast import Assumptions, ModelForecast
from estimate.models.model import UNCONSTRAINED, Approximation, Constraint, Evidence, Model, Point
from estimate.models.priors import LOG_TWO_PI, Prior
from estimate.models.production import peak_depletion
from estimate.models.results import ModelResults
from estimate.models.seasonal import density, gradient, terms
from estimate.models.seasonal.forecast import SeasonalForecast
from estimate.models.seasonal.grid import grid_of
from estimate.models.seasonal.population import SeasonalPopulation, noise_shares
from estimate.models.seasonal.priors import IDLE_INDEX_SD, priors_of, weak_priors
from estimate.models.seasonal.results import results_of
from estimate.models.seasonal.solution import SeasonalSolution
from estimate.models.seasonal.timeline import Timeline, lay_out
from estimate.models.settings import SEASONAL_SETTINGS, STRESS_SETTINGS, Settings
from estimate.models.yearly.priors import typical_catch


class Start(NamedTuple):
    """Starting values."""

    r: float
    msy_factor: float  # on the typical catch
    depletion: float  # the B/K of every node
    sd: float  # of every error


STARTS = (
    Start(0.4, 1.0, 0.5, 0.2),
    Start(0.15, 1.0, 0.4, 0.1),
    Start(0.8, 1.5, 0.7, 0.15),
    Start(0.1, 2.0, 0.8, 0.3),
    Start(0.3, 1.0, 0.2, 0.1),
)
INFORMATIVE_SD = 3.0  # a prior that is narrower than this, on the log scale, sets a starting value
# A search that leaves these ranges is given up. K is over the typical catch. Where r is higher, the steps and
# not the data shape the likelihood; and where a variance is lower, rounding does.
RANGES = {
    "r": (1e-4, 8.0),
    "n": (0.01, 100.0),
    "K": (1e-3, 1e6),
    "process_variance": (1e-6, 1e3),
    "fishing_variance": (1e-6, 1e3),
}
FLATTEST = 5.0  # a larger SD of ln r or ln K marks a ridge, and no peak
BLIND_YEARS = 5  # so long a spell with catches alone is named as the cause of a failed search
COMPLEX_STEP = 1e-30  # for f(u + i·h), the imaginary part over h is f′(u) to the last digit


class SeasonalModel(Model):
    """SPiCT's model of one stock.

    The coordinate of each parameter is its logarithm. That of a g with a normal prior is its standard score.
    """

    population_type = SeasonalPopulation
    honours = (
        "model",
        "dynamics",
        "fix",
        "free",
        "priors",
        "resilience",
        "catch_cv",
        *STRESS_SETTINGS,
        *SEASONAL_SETTINGS,
    )

    def __init__(self, stock: Stock, settings: Settings, timeline: Timeline | None = None) -> None:
        """A `timeline` that is given takes the place of the stock's own."""
        super().__init__(stock, settings)
        self.timeline = timeline or lay_out(stock, settings)
        self.typical_catch = typical_catch(stock.catch[stock.catch >= 0])
        self.all_priors = priors_of(self.timeline, settings)
        self.priors = self.all_priors.of_parameters
        self.cautions = (*self.timeline.cautions, *self.all_priors.cautions)

    @property
    def evidence(self) -> Evidence:
        series = self.timeline.abundance
        return Evidence(sum(len(own.records) for own in series), len(series), "values of index or effort")

    @property
    def has_stochastic_reference_points(self) -> bool:
        """Whether the reference points allow for process error.

        As in SPiCT, they do even if n is estimated to be below 1.
        """
        shape = self.priors["n"]
        return self.settings.reference_points == "stochastic" and (shape.free or shape.a > 1)

    def results(self, approximations: Sequence[Approximation]) -> ModelResults:
        return results_of(SeasonalSolution(self, approximations[0]))

    def forecast(self, mode: Approximation, assumptions: Assumptions) -> ModelForecast:
        return SeasonalForecast(self, mode, assumptions)

    def with_later_catches(self, catches: FloatArray, levels: FloatArray) -> "SeasonalModel":
        """The same model with these catches observed in further years, each with its level of stress."""
        return SeasonalModel(self.stock, self.settings, self.timeline.with_later_catches(catches, levels))

    # From the coordinates to the coefficients. These take complex numbers too, and a row for each point.

    @cached_property
    def _is_logarithm(self) -> Any:
        return np.array([prior.kind in ("flat", "lognormal") for prior in self.priors.values()])

    @cached_property
    def _is_signed(self) -> Any:
        return np.array([name == "g" for name in self.priors])

    @cached_property
    def _alphas(self) -> dict[str, str]:
        """For each index, the name of its variance under the name of its ratio of SDs."""
        return dict(
            zip(self.timeline.names("alpha"), self.timeline.names("observation_variance"), strict=True)
        )

    @cached_property
    def _names_by_kind(self) -> dict[str, list[str]]:
        return {
            "season": [name for name in self.priors if name.startswith("season[")],
            "variance": [name for name in self.priors if "_variance" in name],
            "q": self.timeline.names("q"),
        }

    @cached_property
    def _fox_offset(self) -> float:
        """What is added to n so that Bmsy/K = n^(−1/(n − 1)) has a value, where it has only a limit."""
        return 1e-9 if self.priors["n"] == Prior("fixed", 1.0) else 0.0

    @cached_property
    def _complex_steps(self) -> Any:
        """A row for each free coordinate, with an imaginary step in that one."""
        return 1j * COMPLEX_STEP * np.eye(len(self.priors))[self.free]

    def values(self, coordinates: FloatArray) -> FloatArray:
        """The values of the parameters at these coordinates."""
        centre = self.prior_table[:, 1]
        scale = self.prior_table[:, 2]  # 0 for a fixed parameter
        return np.where(self._is_logarithm, np.exp(coordinates), centre + scale * coordinates)

    def _logarithms(self, values: FloatArray) -> dict[str, Any]:
        """The logarithm of each parameter, and of each derived quantity that may have a prior."""
        logs = self.by_name(np.log(np.where(self._is_signed, 1.0, values)))
        if "g" in self.all_priors.penalties:
            logs["g"] = np.log(values.T[self.positions["g"]])
        n = values.T[self.positions["n"]] + self._fox_offset
        logs["Bmsy/K"] = -np.log(n) / (n - 1)
        logs["MSY"] = logs["r"] + logs["K"] + logs["Bmsy/K"] - logs["n"]
        logs["Fmsy"] = logs["r"] - logs["n"]
        logs["beta"] = (logs["catch_variance"] - logs["fishing_variance"]) / 2
        for alpha, variance in self._alphas.items():
            logs[alpha] = (logs[variance] - logs["process_variance"]) / 2
        if not self._alphas:
            logs["alpha"] = math.log(IDLE_INDEX_SD) - logs["process_variance"] / 2
        return logs

    def _coefficients(self, values: FloatArray, logs: Mapping[str, Any]) -> dict[str, Any]:
        """The kernels' coefficients by name. The first are in the order that `terms.py` fixes.

        The coefficient that is named after a variance is its log SD, and that named after a q is ln(q·K).
        """
        parameters = self.by_name(values)
        zero = 0 * logs["r"]
        coefficients = {
            "0": zero,
            "-1": zero - 1,
            "r": parameters["r"],
            "n - 1": parameters["n"] - 1 + COMPLEX_STEP,  # which is then never exactly zero
            "g": parameters["g"],
            "process_variance": logs["process_variance"] / 2,
            "outlier odds": logs.get("outlier_odds", zero),
            "outlier widening": np.log(1 + parameters.get("outlier_excess", zero)),
        }
        coefficients |= {name: logs[name] for name in self._names_by_kind["season"]}
        coefficients |= {name: logs[name] / 2 for name in self._names_by_kind["variance"]}
        coefficients |= {name: logs[name] + logs["K"] for name in self._names_by_kind["q"]}
        coefficients["K"] = logs["K"]
        if self.timeline.effort:
            coefficients["q_effort"] = -logs["q_effort"]
        if self.settings.drift:
            # The error of a step is d[next] − (1 − reversion·dt)·d, and the first d has the stationary
            # variance.
            coefficients["kept"] = parameters["drift_reversion"] / self.timeline.steps - 1
            coefficients["stationary"] = (logs["drift_variance"] - logs["drift_reversion"] - math.log(2)) / 2
        if any("msy" in name for name in self.all_priors.on_states):
            coefficients |= self._offsets_of_status(parameters, logs)
        return coefficients

    def _offsets_of_status(self, parameters: Mapping[str, Any], logs: Mapping[str, Any]) -> dict[str, Any]:
        """What is added to the states x and g to give ln(B/Bmsy) and ln(F/Fmsy), for a prior on those."""
        variance = parameters["process_variance"] * (1.0 if self.has_stochastic_reference_points else 0.0)
        shares = noise_shares(parameters["r"] / parameters["n"], parameters["n"], variance)
        log_shares = {
            name: np.log(np.where(np.real(share) > 0, share, np.nan)) for name, share in shares.items()
        }
        return {"B_Bmsy": -logs["Bmsy/K"] - log_shares["Bmsy"], "F_Fmsy": -logs["Fmsy"] - log_shares["Fmsy"]}

    def coefficients(self, values: FloatArray) -> FloatArray:
        """The vector of coefficients at these values of the parameters."""
        return np.array(list(self._coefficients(values, self._logarithms(values)).values()))

    @cached_property
    def _coefficient_positions(self) -> dict[str, int]:
        any_values = np.full(len(self.priors), 2.0)
        names = self._coefficients(any_values, self._logarithms(any_values))
        return {name: position for position, name in enumerate(names)}

    # The objective.

    @cached_property
    def grid(self) -> terms.Grid:
        return grid_of(
            self.timeline, self.settings.drift, self.all_priors.on_states, self._coefficient_positions
        )

    @cached_property
    def work(self) -> terms.Work:
        return terms.work_for(self.grid, len(self._coefficient_positions))

    @cached_property
    def _log_sd_counts(self) -> FloatArray:
        """For each coefficient, the number of errors of which it is the log SD.

        The kernels leave those logarithms out of the density.
        """
        counts = np.bincount(self.grid.links[:, terms.LOG_SD], minlength=len(self._coefficient_positions))
        counts[terms.PROCESS_LOG_SD] += self.timeline.nodes - 1
        return counts.astype(float)

    @cached_property
    def _likelihood_constant(self) -> float:
        """The part of minus the log likelihood that no parameter changes.

        Each error brings ln(2π)/2, and Laplace's method takes that back for each state.
        """
        grid = self.grid
        steps = self.timeline.nodes - 1
        states = (3 if grid.varies else 2) * len(grid.at)
        log_weights = np.log(grid.numbers[:, terms.WEIGHT]).sum()
        return ((len(grid.links) + steps - states) * LOG_TWO_PI + steps * math.log(grid.dt) - log_weights) / 2

    @cached_property
    def _penalty_moments(self) -> tuple[FloatArray, FloatArray, float]:
        """The means and the SDs of the penalties, and their constant.

        The density of a variance is taken as that of its log SD, as SPiCT takes it.
        """
        penalties = self.all_priors.penalties
        means = np.array([math.log(prior.a) for prior in penalties.values()])
        sds = np.array([prior.b for prior in penalties.values()])
        variances = sum("_variance" in name for name in penalties)
        return means, sds, float(np.log(sds).sum() + len(sds) * LOG_TWO_PI / 2 - variances * math.log(2))

    def _penalty(self, coordinates: FloatArray, logs: Mapping[str, Any], constraint: Constraint) -> Any:
        """Minus the log of the priors on the parameters, with the constraint's penalty."""
        means, sds, constant = self._penalty_moments
        scores = (np.array([logs[name] for name in self.all_priors.penalties]).T - means) / sds
        total = constant + (scores**2).sum(axis=-1) / 2
        if self.priors["g"].kind == "normal":
            total = total + (coordinates[..., self.positions["g"]] ** 2 + LOG_TWO_PI) / 2
        if not constraint.precision:
            return total
        return total + constraint.precision * (logs[constraint.name] - constraint.target) ** 2 / 2

    def prior(self, coordinates: FloatArray) -> tuple[FloatArray, float]:
        values = self.values(coordinates)
        return values, float(self._penalty(coordinates, self._logarithms(values), UNCONSTRAINED))

    def marginal(self, values: FloatArray, states: FloatArray) -> float:
        return self._marginal(self.coefficients(values), states)

    def _marginal(self, coefficients: FloatArray, states: FloatArray) -> float:
        of_kernels = density.marginal(states, coefficients, self.grid, self.work)
        return float(of_kernels + self._log_sd_counts @ coefficients + self._likelihood_constant)

    def objective_and_gradient(
        self, coordinates: FloatArray, states: FloatArray, constraint: Constraint = UNCONSTRAINED
    ) -> tuple[float, FloatArray]:
        """The objective and its exact gradient.

        The kernels give the gradient in the coefficients. A complex step in each free coordinate gives the
        derivatives of the coefficients and of the priors, and the chain rule joins the two.
        """
        stepped = coordinates + self._complex_steps
        values = self.values(stepped)
        logs = self._logarithms(values)
        table = np.array(list(self._coefficients(values, logs).values()))  # a column for each step
        penalty = self._penalty(stepped, logs, constraint)
        coefficients = table[:, 0].real.copy()
        by_coordinates = np.zeros(len(coordinates))
        value = self._marginal(coefficients, states) + penalty[0].real
        if not math.isfinite(value):
            return math.inf, by_coordinates
        by_coefficients = np.zeros(len(coefficients))
        gradient.marginal_gradient(states, coefficients, self.grid, self.work, by_coefficients)
        by_coordinates[self.free] = (
            (by_coefficients + self._log_sd_counts) @ table.imag + penalty.imag
        ) / COMPLEX_STEP
        return value, by_coordinates

    def log_msy(self, values: FloatArray) -> float:
        return float(self._logarithms(values)["MSY"])

    def log_final_depletion(self, point: Point) -> float:
        return float(point.states[self.grid.at[self.timeline.last_catch_node]])

    # The search.

    def has_diverged(self, coordinates: FloatArray, gradient: FloatArray, step: FloatArray) -> bool:
        # Where the Hessian in the states turns singular, Laplace's method has a well with no bottom.
        steepest = np.abs(gradient).max()
        if steepest > 100 and steepest > 1e5 * np.abs(step).max():
            return True
        sizes = self.by_name(self.values(coordinates))
        sizes["K"] = sizes["K"] / self.typical_catch
        return any(
            self.priors[name].free and not low < sizes[name] < high for name, (low, high) in RANGES.items()
        )

    def is_clear_peak(self, point: Point) -> bool:
        variances = np.diag(point.inverse_hessian)[[self.positions["r"], self.positions["K"]]]
        return bool(np.sqrt(variances).max() < FLATTEST)

    def with_weak_priors(self) -> Iterator[tuple[Model, Caution]]:
        for added in weak_priors(self.all_priors, self.settings, self.typical_catch):
            settings = replace(self.settings, priors={**self.settings.priors, **added})
            message = (
                f"SPiCT's own priors leave no clear peak, so others were added on {listed(added)}. The "
                f"result leans on them. {CURE}"
            )
            yield SeasonalModel(self.stock, settings), Caution("added-priors", message)

    def why_no_start_ends(self) -> str:
        is_constrained = self.settings.fix or self.settings.priors
        if is_constrained and not any(
            math.isfinite(self.objective(start.coordinates, start.states)) for start in self.starts()
        ):
            return super().why_no_start_ends()
        reason = (
            "From every start, the search ran to where Laplace's method fails or a parameter has no meaning."
        )
        first, last = self.timeline.longest_blind_spell
        if last - first + 1 < BLIND_YEARS:
            return f"{reason} Give a prior from outside knowledge, or try {option('method', 'ensemble')}."
        return (
            f"No index or effort covers {first}–{last}, and catches alone cannot tell a change in fishing "
            f"from one in the stock. {reason} Add data for those years, leave them out with "
            f"{option('years')}, or try the yearly models of {option('method', 'ensemble')}."
        )

    def _states_for(self, capacity: float, log_depletion: FloatArray) -> FloatArray:
        """The states with this ln(B/K) at each node, and the F that yields each observed catch."""
        catch = self.timeline.series[0]
        at = self.grid.at
        log_rates = np.log(catch.records.value / (catch.last - catch.first) * self.timeline.steps / capacity)
        states = np.zeros(len(self.grid.shape.row))
        states[at] = log_depletion
        states[at + 1] = (
            np.interp(np.arange(len(at)), (catch.first + catch.last) / 2, log_rates) - log_depletion
        )
        return states

    def starts(self) -> Iterator[Point]:
        """Each start has a constant biomass, and takes its values from the priors where those say enough."""
        timeline = self.timeline
        priors = self.priors | self.all_priors.penalties
        from_priors = {
            name: prior.typical()
            for name, prior in priors.items()
            if prior.kind != "flat" and (prior.b < INFORMATIVE_SD or name == "n")
        }
        for start in STARTS:
            values = {name: start.sd**2 if "_variance" in name else 1.0 for name in self.priors}
            values |= {"r": start.r, "MSY": start.msy_factor * self.typical_catch}
            values |= {"outlier_odds": 19.0, "outlier_excess": 14.0}  # one in twenty, at 15 times the SD
            values |= from_priors
            if "K" not in from_priors:
                values["K"] = values["MSY"] * values["n"] / values["r"] / float(peak_depletion(values["n"]))
            states = self._states_for(values["K"], np.full(timeline.nodes, math.log(start.depletion)))
            for index, name in zip(timeline.indices, timeline.names("q"), strict=True):
                values[name] = math.exp(np.log(index.records.value).mean()) / (start.depletion * values["K"])
            if effort := timeline.effort:
                rates = effort.records.value / (effort.last - effort.first) * timeline.steps
                values["q_effort"] = math.exp(np.mean(states[self.grid.at[effort.first] + 1] - np.log(rates)))
            yield self.point(values, states)

    def point_of_fit(self, value: Callable[[str], float], trajectory: Any) -> Point | None:
        timeline = self.timeline
        values = {name: value(name) for name in self.priors}
        for word in ("q", "observation_variance"):  # the earlier fit may have had more indices, or fewer
            for name, index in zip(timeline.names(word), timeline.indices, strict=True):
                aliases = (f"{word}[{index.name}]", word)
                values[name] = next((value(alias) for alias in aliases if value(alias) > 0), math.nan)
        if any(prior.free and not math.isfinite(values[name]) for name, prior in self.priors.items()):
            return None
        times = timeline.first_year + (timeline.origin + np.arange(timeline.nodes)) / timeline.steps
        log_depletion = np.interp(times, trajectory["year"], np.log(trajectory["biomass"] / values["K"]))
        return self.point(values, self._states_for(values["K"], log_depletion))


EQUATIONS = (
    "d ln B = (P(B)/B − F − process_variance/2)·dt + process error",
    "F = G·S(time of year),  d ln G = a random step",
    "ln(catch) = ln ∫F·B·dt + error,  ln(effort) = ln(∫F·dt / q_effort) + error",
    "ln(index) = ln(q·B) + observation error",
)


def _account(settings: Mapping[str, Any]) -> Account:
    varying = ["ln r has a random deviation that reverts to 0"] if settings.get("drift") else []
    return Account(
        title="in continuous time, as in SPiCT",
        equations=(*EQUATIONS, *varying),
        key="B is biomass, P production, F the fishing mortality and S its seasonal factor (Pedersen & Berg "
        "2017).",
        estimates="Each estimate is the mode on the log scale, and its interval is by the delta method, as "
        "in SPiCT.",
    )


SPICT = Dynamics(
    SeasonalModel,
    EQUATIONS,
    continuous=True,
    method="state-space",
    curve="pella-tomlinson",
    conventions=Conventions(
        random_fishing=True,
        one_prior_on_size=False,
        records_priors=False,
        own_guidelines=True,
        usual_rule="ices",
    ),
    account=_account,
)
