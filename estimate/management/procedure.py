"""A management procedure: an estimator, a harvest control rule and the constraints on its catch.

Every catch that is advised, projected or tested in a closed loop comes from `ManagementProcedure.decide`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from estimate.common.arrays import Numeric
from estimate.common.errors import InputError, NoEstimate
from estimate.common.mentions import option
from estimate.common.words import percent
from estimate.data.stock import Stock
from estimate.inference import STOCK_METHODS
from estimate.inference.refitting import require_estimate, with_interim
from estimate.inference.run import run
from estimate.management.advice import Advice
from estimate.management.forecast import Forecast
from estimate.management.knowledge import Knowledge
from estimate.management.outlook import Outlook, advice_year_of
from estimate.management.previous import Previous
from estimate.management.rule import HarvestControlRule, YearlyTargets, parse_rule
from estimate.models.curves import model_type
from estimate.models.given import given_priors
from estimate.models.interim import InterimCatch
from estimate.models.population import HarvestTarget
from estimate.models.settings import DEFAULTS, Settings
from estimate.results.fit import Fit

RECENT_YEARS = 3  # a prior on the depletion of an earlier year says little of the present
# The options by which a user states what is known of the stock. A rule may use them without a fit.
STATEMENT_OPTIONS = ("past_fishing", "priors", "fix")


def _estimator_takes_past_fishing(stock: Stock, options: Mapping[str, Any]) -> bool:
    """Say whether both the method and the model that the options name can use stated past fishing."""
    method = STOCK_METHODS.get(options.get("method", ""))
    dynamics = options.get("dynamics", stock.suggested.get("dynamics"))
    model = model_type(options.get("model", DEFAULTS.model), dynamics)
    return method is not None and "past_fishing" in method.honours and "past_fishing" in model.honours


def estimator_options(
    stock: Stock, options: Mapping[str, Any], rules: Sequence[HarvestControlRule]
) -> dict[str, Any]:
    """Return the options to fit with.

    `past_fishing` is left out where the estimator has no use for it and one of the rules has. Where neither
    has, it stays, so that the estimator refuses it.
    """
    if _estimator_takes_past_fishing(stock, options) or not any(rule.takes_past_fishing for rule in rules):
        return dict(options)
    return {name: value for name, value in options.items() if name != "past_fishing"}


def check_previous(previous: Previous, stock: Stock, year: int) -> None:
    """Refuse a previous advice that is for a later year than this one, or in another unit."""
    if previous.year is not None and previous.year > year:
        raise InputError(
            f"The advice given to {option('previous')} is for {previous.year}, which is after this one's "
            f"year, {year}. Give an earlier advice, or newer data."
        )
    if previous.unit and stock.unit and previous.unit != stock.unit:
        raise InputError(
            f"The advice given to {option('previous')} is in {previous.unit}, and these catches are in "
            f"{stock.unit}. Give the amount in their unit with {option('previous_advice')}."
        )


def _as_catch(target: HarvestTarget, known: Knowledge) -> Numeric:
    """Return a catch limit as it is, and turn a target F into the catch that it takes from each draw."""
    return target.amount if target.is_catch else known.catches(target.amount)


@dataclass(frozen=True)
class ManagementProcedure:
    """The whole way from a stock's data and its last advice to the next catch limit."""

    rule: HarvestControlRule
    options: Mapping[str, Any] = field(default_factory=dict)  # of the estimator, with its `method`
    interval: int = 1  # the years for which advice stands
    max_change: float | None = None  # the cap on the change of the catch, as a share
    multiplier: float = 1.0  # on the rule's catch

    @classmethod
    def of(cls, outlook: Outlook, options: Mapping[str, Any]) -> "ManagementProcedure":
        """Return the procedure that gives the advice: the first scenario, with the outlook's constraints."""
        rule = parse_rule(outlook.scenarios[0])
        multiplier = 1.0 if outlook.multiplier is None else outlook.multiplier
        return cls(rule, options, rule.interval, outlook.max_change, multiplier)

    def data_used(self, stock: Stock) -> Stock:
        """Return the data that the procedure goes by: catches alone, if its estimator uses no index."""
        method = STOCK_METHODS.get(self.options.get("method", ""))
        if method and not method.structure.needs_index:
            return replace(stock, indices=())
        return stock

    def needs_fit(self, stock: Stock) -> bool:
        """Say whether the procedure has to run its estimator to advise on this stock."""
        return self.rule.needs_fit(self.data_used(stock))

    def fit(self, stock: Stock, interim_catch: InterimCatch | None = None) -> Fit:
        """Fit the stock with the procedure's estimator."""
        fit = run(stock, estimator_options(stock, self.options, [self.rule]))
        return with_interim(fit, interim_catch)

    def knowledge(
        self, stock: Stock, outlook: Outlook, fit: Fit | None, seed: int | None = None
    ) -> Knowledge:
        """Return what is known as the advice year begins. The stock is fitted only if the rule needs that."""
        if not self.needs_fit(stock):
            return Knowledge.of_data(stock)
        fit = fit or self.fit(stock, outlook.interim_catch)
        if self.rule.survives_rejection and not (fit.converged and fit.has_dynamics):
            return Knowledge.of_data(stock)
        require_estimate(fit)
        if not fit.has_dynamics:
            raise InputError(
                f"{option('method', fit.method)} has no dynamics to set a catch by. Use "
                f"{option('method', 'state-space')} or nls."
            )
        if seed is None:
            seed = fit.settings["seed"]
        return Forecast(fit, stock, outlook, seed).known_in_advice_year

    def advise(
        self,
        stock: Stock,
        outlook: Outlook,
        fit: Fit | None = None,
        standing: float | None = None,
        seed: int | None = None,
    ) -> Advice:
        """Advise a catch from these data.

        `fit` is the estimator's fit to them, if that has been made. `standing` is the catch limit in force.
        """
        year = advice_year_of(stock, outlook)
        with np.errstate(all="ignore"):
            known = self.knowledge(stock, outlook, fit, seed)
            return self.decide(known, year, outlook.last_advice, standing)

    def decide(
        self, known: Knowledge, year: int, previous: Previous | None = None, standing: float | None = None
    ) -> Advice:
        """Apply the rule, the multiplier and the cap to what is known.

            advice = capped(multiplier × the median over the draws of the rule's catch)

        The cap is on the change from the last advice, or else from the `standing` catch limit, or else from
        the last catch.
        """
        last_advice = previous.basis_for(year) if previous else None
        known = self._with_statements(known, last_advice)
        rule = self.rule
        if previous:
            check_previous(previous, known.stock, year)
            if previous.scenario == rule.name:
                rule = rule.with_anchors(previous.anchors)

        catch = self.multiplier * float(np.median(_as_catch(rule.harvest_target(known), known)))
        if not np.isfinite(catch):
            raise NoEstimate("not-converged", f"The fit gives no finite catch under the rule '{rule.name}'.")

        if last_advice is not None:
            catch_before = last_advice
        elif standing is not None:
            catch_before = standing
        else:
            catch_before = known.last_catch
        return Advice(year, float(self.capped(catch, catch_before)), rule, known, previous, self.constraints)

    def _with_statements(self, known: Knowledge, last_advice: float | None) -> Knowledge:
        """Add to the knowledge the last advice, and what the user has stated about the stock.

        The rule is told the last advice without the multiplier, which would otherwise compound.
        """
        statements = {name: self.options[name] for name in STATEMENT_OPTIONS if name in self.options}
        priors = given_priors(Settings(**statements))
        past_fishing = priors.get("past_fishing")
        last_year = known.stock.last_catch_year
        quantities_of_state = ["past_fishing", "final_depletion"]
        quantities_of_state += [
            f"depletion[{year}]" for year in range(last_year - RECENT_YEARS, last_year + 2)
        ]
        return replace(
            known,
            stock=self.data_used(known.stock),
            last_advice=None if last_advice is None else last_advice / self.multiplier,
            past_fishing=past_fishing.a if past_fishing else None,  # the prior's median
            has_state_prior=any(name in priors for name in quantities_of_state),
        )

    def capped(self, catch: Numeric, catch_before: Numeric) -> Numeric:
        """Hold a catch within catch_before × (1 ± max_change). A closed fishery may reopen at any catch."""
        if self.max_change is None or self.rule.is_no_fishing:
            return catch
        held = np.clip(catch, catch_before * (1 - self.max_change), catch_before * (1 + self.max_change))
        return np.where(catch_before > 0, held, catch)

    @property
    def constraints(self) -> str:
        """The multiplier and the cap, in words. The text is empty if there are none."""
        sentences = []
        if self.multiplier != 1:
            sentences.append(f"The rule's catch is multiplied by {self.multiplier:g}.")
        if self.max_change is not None and not self.rule.is_no_fishing:
            sentences.append(f"The catch changes by {percent(self.max_change)} at most.")
        return " ".join(sentences)

    def projected_rule(self, advice: Advice) -> HarvestControlRule:
        """Return the rule as a projection follows it, starting from this advice."""
        return _ConstrainedRule(advice.scenario, self, advice) if self.constraints else advice.rule


@dataclass(frozen=True)
class _ConstrainedRule(HarvestControlRule):
    """A rule with its procedure's multiplier and cap applied in every year of a projection."""

    procedure: ManagementProcedure
    advice: Advice

    def harvest_target(self, known: Knowledge) -> HarvestTarget:
        """Return the advised catch, to which the constraints have already been applied."""
        return HarvestTarget(self.advice.catch)

    def definition(self, known: Knowledge) -> str:
        return self.advice.definition

    def later_targets(self, first: Knowledge) -> YearlyTargets:
        """Multiply each later catch of the rule, and cap its change from the year before."""
        unconstrained_targets = self.advice.rule.later_targets(first)
        catch: Numeric = self.advice.catch

        def next_target(known: Knowledge) -> HarvestTarget:
            nonlocal catch
            uncapped = self.procedure.multiplier * _as_catch(unconstrained_targets(known), known)
            catch = self.procedure.capped(uncapped, catch)
            return HarvestTarget(catch)

        return next_target
