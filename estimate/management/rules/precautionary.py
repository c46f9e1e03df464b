"""The default harvest control rule: a share of the typical catch, moved by the index.

    target = share × typical catch × ratio^power
    ratio  = recent index / typical index
    share  = 0.8 / (past F/Fmsy)^0.8

The power is 2 where the ratio is below 1, and ½ above. "Typical" is the median over the reference years,
which are those that had both a catch and an index when the rule was first used. The advice is the target, but
at most 1.5 times the last advice or recent catch. After a first advice it is at least half the target.

With catches alone there is no ratio. The target is then the catch of the `ices` rule, and the advice may
exceed the last only where the user has given a prior on the state of the stock.

The rule is this project's own. reports/estimators/rules.md tests it in a closed-loop simulation.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from estimate.common.arrays import TINY, IntArray, Numeric
from estimate.common.caution import Caution
from estimate.common.errors import positive, whole
from estimate.common.mentions import option
from estimate.common.words import amount, counted, listed, percent, rounded
from estimate.data.stock import Stock
from estimate.management.combined_index import CombinedIndex, combined_index
from estimate.management.knowledge import Knowledge
from estimate.management.odd_values import ODD_FACTOR, odd_values
from estimate.management.rule import HarvestControlRule, Step, YearlyTargets
from estimate.management.rules.hockey import HockeyStick
from estimate.models.population import HarvestTarget
from estimate.models.settings import PAST_FISHING

SHARE = 0.8  # of the typical catch, where past fishing is unknown or at Fmsy
PAST_FISHING_POWER = 0.8  # the share is divided by past F/Fmsy to this power
POWER_BELOW = 2.0  # on a ratio below 1, so that the catch falls faster than the index
POWER_ABOVE = 0.5  # on a ratio above 1, so that the catch rises more slowly than the index
CAP = 1.5  # the most that the advice may be, over the last advice
FLOOR = 0.5  # of the target; a cap alone would hold a closed fishery shut for ever
RECENT_VALUES = 2  # the recent index is the mean of this many values
RECENT_CATCHES = 3  # the recent catch is the median of this many
STALE_YEARS = 3  # an index that ended longer before the last catch allows no rise
FEWEST_REFERENCE_YEARS = 5  # fewer get a warning
DEEP_CUT = 0.5  # advice below this share of the recent catch gets a note that gives the reason
MOST_NAMED = 6  # odd values, in a note


class Reference(NamedTuple):
    """The reference years, and the medians of the catch and of the index over them."""

    years: IntArray
    typical_catch: float
    typical_index: float


class RecentIndex(NamedTuple):
    """The years of the last index values, and the mean of those values."""

    years: IntArray
    mean: float


def share_for(past_fishing: float | None) -> float:
    """Return the share of the typical catch that the rule takes, given the past F/Fmsy.

    No past counts as lighter than "light", which is the lightest that was tested.
    """
    if past_fishing is None:
        return SHARE
    return float(SHARE / max(past_fishing, PAST_FISHING["light"]) ** PAST_FISHING_POWER)


def _response(ratio: Numeric) -> Numeric:
    """Return ratio^power, the factor by which the index moves the catch."""
    return ratio ** np.where(ratio < 1, POWER_BELOW, POWER_ABOVE)


def _recent_catch(stock: Stock) -> float:
    """Return the median of the last three known catches."""
    return float(np.median(stock.catch[stock.catch >= 0][-RECENT_CATCHES:]))


def _recent_index(stock: Stock, index: CombinedIndex) -> RecentIndex:
    """Average the index over its last two sampled years.

    An odd value is left out, and no older one takes its place unless both are odd.
    """
    rows = np.flatnonzero(index.sampled)[-RECENT_VALUES:]
    rows = rows[index.values[rows] > 0]
    if not len(rows):
        rows = np.flatnonzero(index.values > 0)[-1:]
    return RecentIndex(stock.years[rows], float(index.values[rows].mean()))


def _last_sampled_year(stock: Stock, index: CombinedIndex) -> int:
    """Return the last year in which any of the rule's indices has a value."""
    return int(stock.years[index.sampled][-1])


def _constrained_advice(target: float, last: float, *, has_floor: bool, is_stale: bool) -> Step:
    """Apply the cap and the floor to the target, and label the result with the constraint that set it.

    `last` is the last advice or the recent catch, which a report shows in the row above.
    """
    if is_stale and target > last:
        return Step("Advice: the row above, as an old index allows no rise", last)
    if target <= CAP * last:
        return Step(f"Advice: the target, which is within {CAP:g} times the row above", target)
    if has_floor and FLOOR * target > CAP * last:
        label = f"Advice: half the target, which is more than {CAP:g} times the row above"
        return Step(label, FLOOR * target)
    return Step(f"Advice: {CAP:g} times the row above", CAP * last)


def _steps_from_catches_alone(known: Knowledge) -> list[Step]:
    """Work out the advice for a stock that has no index."""
    if known.last_advice is None:
        lower_catch = min(_recent_catch(known.stock), known.last_catch)
        last = Step("Recent catch: the last, or the median of the last three if that is less", lower_catch)
    else:
        last = Step("Last advice", known.last_advice)
    if not known.has_fit:
        return [last, Step(f"Advice: {percent(SHARE)} of that, as there is no fit", SHARE * last.value)]
    ices_catch = float(HockeyStick("ices").harvest_target(known).amount)
    target = Step("Target: the catch of the ices rule", ices_catch)
    if known.has_state_prior:
        label = f"Advice: the target, at most {CAP:g} times the row above"
        advice = Step(label, min(target.value, CAP * last.value))
    else:
        advice = Step("Advice: the lower of the two", min(target.value, last.value))
    return [target, last, advice]


def _notes_on_index(stock: Stock, index: CombinedIndex) -> list[str]:
    """Say how the rule's index was made from several, and which odd values it leaves out."""
    notes = []
    if len(index.factors) > 1:
        scaled = listed(f"'{name}' × {rounded(factor, 4)}" for name, factor in index.factors.items())
        notes.append(f"The rule's index is the yearly mean of {scaled}.")
    left_out = [f"'{odd.series}' in {odd.year}" for odd in odd_values(stock) if odd.series is not None]
    if left_out:
        more = f" and {len(left_out) - MOST_NAMED} more" if len(left_out) > MOST_NAMED else ""
        notes.append(f"The rule leaves out, as odd, {', '.join(left_out[:MOST_NAMED])}{more}.")
    return notes


def _cautions_on_index(stock: Stock, index: CombinedIndex) -> list[Caution]:
    """Warn of an index that the rule cannot use, and of one that ends before the catches."""
    cautions = []
    if index.unlinked:
        message = (
            f"The rule leaves out {listed(map(repr, index.unlinked))}, for want of three years shared "
            "with the other indices."
        )
        cautions.append(Caution("unlinked-index", message))
    last_year = _last_sampled_year(stock, index)
    if last_year < stock.last_catch_year:
        message = (
            f"The rule's index ends in {last_year}, so the advice cannot follow the stock since then. A "
            "zero counts as missing: if a survey has found nothing, this advice is too high."
        )
        cautions.append(Caution("stale-index", message))
    return cautions


@dataclass(frozen=True)
class Precautionary(HarvestControlRule):
    """The default rule. Its anchors are the reference years and the user's statement of past fishing."""

    # The first and the last. Years, unlike a level of the index, survive the rescaling of an index.
    reference_years: tuple[int, int] | None = None
    past_fishing: float | None = None  # as F/Fmsy

    def _reference(self, stock: Stock, index: CombinedIndex) -> Reference | None:
        """Find the typical catch and index. Return None where no year has both a catch and an index."""
        first_year, last_year = self.reference_years or (stock.years[0], stock.years[-1])
        has_both = (stock.catch > 0) & (index.values > 0)
        rows = has_both & (stock.years >= first_year) & (stock.years <= last_year)
        if not rows.any():  # the index began after the rule's first use
            rows = has_both
        if not rows.any():
            return None
        return Reference(
            years=stock.years[rows],
            typical_catch=float(np.median(stock.catch[rows])),
            typical_index=float(np.median(index.values[rows])),
        )

    def _past_fishing(self, known: Knowledge) -> float | None:
        """Return the past F/Fmsy that the user states now, or else the one that an earlier advice saved."""
        return self.past_fishing if known.past_fishing is None else known.past_fishing

    def needs_fit(self, stock: Stock) -> bool:
        """The rule needs a fit only where no year has both a catch and an index."""
        return not any(((stock.catch > 0) & (index.values > 0)).any() for index in stock.indices)

    @property
    def survives_rejection(self) -> bool:
        return True

    @property
    def takes_past_fishing(self) -> bool:
        return True

    def anchored(self, first: Knowledge) -> HarvestControlRule:
        """Fix the reference years and past fishing. An index that begins after those years sets new ones."""
        years = self.reference_years
        reference = self._reference(first.stock, combined_index(first.stock))
        if reference and (years is None or reference.years[0] > years[1]):
            years = (int(reference.years[0]), int(reference.years[-1]))
        return replace(self, reference_years=years, past_fishing=self._past_fishing(first))

    @property
    def anchors(self) -> dict[str, Any]:
        fixed = {"reference_years": self.reference_years, "past_fishing": self.past_fishing}
        return {name: value for name, value in fixed.items() if value is not None}

    def with_anchors(self, anchors: Mapping[str, Any]) -> HarvestControlRule:
        """Take back the reference years and the past fishing that an earlier advice fixed."""
        if set(anchors) - {"reference_years", "past_fishing"}:
            return super().with_anchors(anchors)
        rule = self
        if "reference_years" in anchors:
            years = anchors["reference_years"]
            if not (isinstance(years, list | tuple) and len(years) == 2):
                return super().with_anchors(anchors)
            first_year, last_year = (whole("Each saved reference year", year) for year in years)
            rule = replace(rule, reference_years=(first_year, last_year))
        if "past_fishing" in anchors:
            rule = replace(rule, past_fishing=positive("The saved past fishing", anchors["past_fishing"]))
        return rule

    def harvest_target(self, known: Knowledge) -> HarvestTarget:
        """Return the catch limit, which is the last line of the arithmetic that a report shows."""
        return HarvestTarget(self.steps(known)[-1].value)

    def steps(self, known: Knowledge) -> list[Step]:
        """Work out the advice by the equations at the head of this file, line by line."""
        stock = known.stock
        index = combined_index(stock)
        reference = self._reference(stock, index)
        if reference is None:
            return _steps_from_catches_alone(known)

        share = share_for(self._past_fishing(known))
        recent = _recent_index(stock, index)
        ratio = recent.mean / reference.typical_index
        target = float(share * reference.typical_catch * _response(ratio))
        if known.last_advice is None:
            last = Step("Recent catch: the median of the last three", _recent_catch(stock))
        else:
            last = Step("Last advice", known.last_advice)
        advice = _constrained_advice(
            target,
            last.value,
            has_floor=known.last_advice is not None,
            is_stale=_last_sampled_year(stock, index) < stock.last_catch_year - STALE_YEARS,
        )

        span = f"{reference.years[0]}–{reference.years[-1]}"
        power = "squared" if ratio < 1 else "under a square root"
        return [
            Step(f"Typical catch: the median of {span}", reference.typical_catch),
            Step("Share of it", share),
            Step(f"Typical index: the median of {span}", reference.typical_index),
            Step(f"Recent index: the mean of {listed(map(str, recent.years))}", recent.mean),
            Step("Ratio of the recent index to the typical", ratio),
            Step(f"Target: typical catch × share × ratio {power}", target),
            last,
            advice,
        ]

    def later_targets(self, first: Knowledge) -> YearlyTargets:
        """Let each draw's index go on from its recent level, in step with its biomass and with no noise.

        Advice rests on the index of two and three years before. With catches alone nothing new is learnt, so
        the catch stays.
        """
        catch: Numeric = self.harvest_target(first).amount
        index = combined_index(first.stock)
        reference = self._reference(first.stock, index)
        if reference is None:
            return lambda _: HarvestTarget(catch)
        target_at_typical_index = share_for(self._past_fishing(first)) * reference.typical_catch
        recent_ratio = _recent_index(first.stock, index).mean / reference.typical_index
        observed_biomass = first.biomass if first.observed_biomass is None else first.observed_biomass
        ratio_per_biomass = recent_ratio / np.maximum(observed_biomass, TINY)
        # The index over its typical value: in the two years before the advice year, and in that year.
        ratios: list[Numeric] = [recent_ratio, recent_ratio, ratio_per_biomass * first.biomass]

        def next_target(known: Knowledge) -> HarvestTarget:
            nonlocal catch
            ratios.append(ratio_per_biomass * known.biomass)
            three_years_before, two_years_before = ratios[-4:-2]
            target = target_at_typical_index * _response((three_years_before + two_years_before) / 2)
            catch = np.minimum(target, np.maximum(CAP * catch, FLOOR * target))
            return HarvestTarget(catch)

        return next_target

    def definition(self, known: Knowledge) -> str:
        if self.needs_fit(known.stock):
            return (
                "With catches alone, the catch is that of the ices rule, but no more than the last. Only a "
                f"prior of yours on the state of the stock allows a rise, of {percent(CAP - 1)} at most."
            )
        return (
            f"Take {percent(share_for(self._past_fishing(known)))} of the median past catch. Divide the mean "
            "of the last two index values by the median past index, and multiply the catch by the square of "
            "that ratio if it is below 1, or by its square root if it is above. The advice rises by "
            f"{percent(CAP - 1)} at most, though after the first it is never below half of this result, and "
            f"an index value over {ODD_FACTOR:g} times above or below both its neighbours is left out."
        )

    @property
    def title(self) -> str:
        return "Precautionary rule"

    def rationale(self, known: Knowledge) -> str:
        stock = known.stock
        index = combined_index(stock)
        reference = self._reference(stock, index)
        if reference is None:
            if not known.has_fit:
                return (
                    f"With no index and no fit, the rule takes {percent(SHARE)} of the last catch or advice."
                )
            rise = "limits any rise" if known.has_state_prior else "allows no rise"
            return f"With no index, the rule takes the catch of the ICES hockey-stick rule, but {rise}."
        share = share_for(self._past_fishing(known))
        ratio = _recent_index(stock, index).mean / reference.typical_index
        target = share * reference.typical_catch * _response(ratio)
        squared = " (squared)" if ratio < 1 else ""
        held = ", and limits the rise" if self.harvest_target(known).amount < target else ""
        return (
            f"The rule starts from the median past catch of {amount(reference.typical_catch, stock.unit)}, "
            f"and takes {percent(share)} of it, times {rounded(float(_response(ratio)), 2)} for an index at "
            f"{percent(ratio)} of its median{squared}{held}."
        )

    def notes(self, known: Knowledge) -> list[str]:
        """Explain a deep cut and the making of the index, and say what more the user could tell the rule."""
        stock = known.stock
        index = combined_index(stock)
        reference = self._reference(stock, index)
        if reference is None:
            return []
        notes = []
        recent_catch = _recent_catch(stock)
        if self.harvest_target(known).amount < DEEP_CUT * recent_catch:
            ratio = _recent_index(stock, index).mean / reference.typical_index
            notes.append(
                f"The cut is deep because the index is at {percent(ratio)} of its median, and recent catches "
                f"are {percent(recent_catch / reference.typical_catch)} of theirs."
            )
        notes += _notes_on_index(stock, index)
        if self.reference_years is None:
            notes.append(
                f"Give this result as {option('previous')} next time, or the rule ratchets the catch down."
            )
        if self._past_fishing(known) is None:
            notes.append(
                "A lightly fished stock loses half its catch by this rule. Given evidence, use "
                f"{option('past_fishing', 'light')}."
            )
        return notes

    def cautions(self, known: Knowledge) -> list[Caution]:
        """Warn where the stated past fishing, the index or the reference years make the advice unsafe."""
        stock = known.stock
        index = combined_index(stock)
        reference = self._reference(stock, index)
        if reference is None:
            return []
        cautions = []
        past_fishing = self._past_fishing(known)
        if past_fishing and past_fishing < 1:
            message = (
                "The advice is raised on your word that past fishing was below Fmsy. Calling the usual "
                "assessed stock lightly fished takes its risk of depletion from 3% to over 35%."
            )
            cautions.append(Caution("light-fishing", message))
        return cautions + _cautions_on_index(stock, index) + self._cautions_on_reference(reference)

    def _cautions_on_reference(self, reference: Reference) -> list[Caution]:
        """Warn of reference years that are few, or that differ by over a year from those that were fixed."""
        cautions = []
        if len(reference.years) < FEWEST_REFERENCE_YEARS:
            message = (
                f"The rule's past has {counted(len(reference.years), 'year')} with both a catch and an "
                "index, which is too few to say what is typical."
            )
            cautions.append(Caution("few-reference-years", message))
        if self.reference_years:
            fixed_first, fixed_last = self.reference_years
            used_first, used_last = reference.years[[0, -1]]
            if max(abs(fixed_first - used_first), abs(fixed_last - used_last)) > 1:
                message = (
                    f"The rule's past was {fixed_first}–{fixed_last}, and these data give "
                    f"{used_first}–{used_last} in its place. If the stock was lower in those years, the "
                    "advice is too high."
                )
                cautions.append(Caution("reference-moved", message))
        return cautions


def parse(name: str) -> HarvestControlRule | None:
    """Return the rule for "precautionary"."""
    return Precautionary(name) if name == "precautionary" else None
