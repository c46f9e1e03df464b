"""An advised catch, with all that is needed to check it and to follow it up."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, TypedDict

from estimate.common.caution import Caution
from estimate.common.display import Displayed
from estimate.common.errors import InputError
from estimate.common.files import PathLike, plain, to_json, write_file
from estimate.common.words import amount, percent, rounded
from estimate.data.stock import Stock
from estimate.management.knowledge import Knowledge
from estimate.management.odd_values import ODD_FACTOR, odd_values
from estimate.management.point_forecast import PointForecast
from estimate.management.previous import FORMAT, Previous
from estimate.management.rule import HarvestControlRule, Step

LARGE_RISE = 0.5  # a larger rise of the catch gets a warning
ROUNDING = 1e-9  # so that a rise which a rule has capped at exactly that share gets none
BEYOND_PERCENTAGES = 10  # a catch so many times the last is called "far" above it
UNUSUAL_FACTOR = 2.0  # a last value this many times from its neighbours gets a warning, though it is used
RECENT_YEARS = 3  # an odd value in these last years of its series gets a warning


class BriefAdvice(TypedDict):
    """The advice in short: its year, the name of its harvest control rule, and the catch."""

    year: int
    scenario: str
    catch: float


class Baseline(NamedTuple):
    """The catch that a change of the advice is measured from."""

    name: str  # as a sentence refers to it
    catch: float


def odd_value_warnings(stock: Stock) -> list[Caution]:
    """Warn of a recent catch or index value that is odd, and of a last one that is merely unusual."""
    last_index_years = {index.name: stock.years[index.values > 0][-1] for index in stock.indices}
    cautions = []
    for outlier in odd_values(stock, UNUSUAL_FACTOR):
        if outlier.series is None:
            what = "catch"
            last_year = stock.last_catch_year
        else:
            what = f"value of '{outlier.series}'"
            last_year = last_index_years[outlier.series]
        is_odd = not outlier.usual / ODD_FACTOR <= outlier.value <= ODD_FACTOR * outlier.usual
        years_watched = RECENT_YEARS if is_odd else 1
        if outlier.year > last_year - years_watched:
            adjective = "odd" if is_odd else "unusual"
            message = (
                f"The {what} for {outlier.year}, {rounded(outlier.value)}, is {adjective}: the years beside "
                f"it come no nearer than {rounded(outlier.usual)}. Check it."
            )
            cautions.append(Caution("odd-value", message))
    return cautions


@dataclass(frozen=True, eq=False, repr=False)
class Advice(Displayed):
    """The catch that a management procedure advises for one year."""

    view = "advice"
    year: int
    catch: float
    rule: HarvestControlRule  # as it was applied, with any anchors of the previous advice
    known: Knowledge
    previous: Previous | None = None
    constraints: str = ""  # the procedure's multiplier and cap, in words
    remarks: tuple[str, ...] = ()  # on the options that were given
    fit_warnings: tuple[Caution, ...] = ()  # about the fit that the catch rests on

    @property
    def stock(self) -> Stock:
        """The data that the advice rests on."""
        return self.known.stock

    @property
    def scenario(self) -> str:
        """The name of the harvest control rule."""
        return self.rule.name

    @property
    def definition(self) -> str:
        """The rule and its constraints, in words."""
        return f"{self.rule.definition(self.known)} {self.constraints}".strip()

    @property
    def rationale(self) -> str:
        """Why the rule gives this catch, and the constraints on it."""
        is_reopening = self.constraints and self.catch and not self.baseline.catch
        uncapped = "No cap applies to a fishery that was closed." if is_reopening else ""
        return " ".join(filter(None, (self.rule.rationale(self.known), self.constraints, uncapped)))

    @property
    def steps(self) -> list[Step]:
        """The arithmetic of the advice. It is empty unless a reader can repeat it by hand."""
        steps = self.rule.steps(self.known)
        if steps and self.constraints:
            steps.append(Step("Advice, with your multiplier and cap", self.catch))
        return steps

    @cached_property
    def baseline(self) -> Baseline:
        """What a change is measured from: the last advice, or else the last catch that is not oddly high."""
        if self.previous:
            return Baseline("the last advice", self.previous.catch)
        year = self.stock.last_catch_year
        for odd in odd_values(self.stock):
            if odd.series is None and odd.year == year and odd.value > odd.usual:
                return Baseline(f"the catches before {year}", odd.usual)
        if self.stock.last_catch_is_raised:
            return Baseline(f"the raised catch of {year}", self.known.last_catch)
        return Baseline(f"the catch of {year}", self.known.last_catch)

    @property
    def large_rise(self) -> str:
        """A sentence that says so if the catch rises by over half. Otherwise it is empty."""
        baseline = self.baseline
        if self.catch <= (1 + LARGE_RISE) * baseline.catch * (1 + ROUNDING):
            return ""
        rise = "far"
        if self.catch < BEYOND_PERCENTAGES * baseline.catch:
            rise = percent(self.catch / baseline.catch - 1)
        before = amount(baseline.catch, self.stock.unit)
        return f"This is a large rise: {rise} above {baseline.name}, {before}."

    @property
    def _point_forecast(self) -> PointForecast | None:
        """The forecast from the point estimate, if the catch comes from one."""
        return self.known.estimate if self.rule.needs_fit(self.stock) else None

    @cached_property
    def warnings(self) -> tuple[Caution, ...]:
        """The warnings about the data, the size of the change, the forecast, the rule and the fit."""
        warnings = odd_value_warnings(self.stock)
        if self.large_rise:
            warnings.append(Caution("large-rise", self.large_rise))
        if self._point_forecast:
            warnings += self._point_forecast.cautions
        warnings += self.rule.cautions(self.known)
        warnings += self.fit_warnings
        return tuple(warnings)

    @property
    def notes(self) -> tuple[str, ...]:
        """The sentences that help to understand the advice, and that are no warnings."""
        notes = list(self.remarks)
        if self.stock.last_catch_is_raised:
            catch = amount(self.known.last_catch, self.stock.unit)
            notes.append(
                f"The data cover only part of {self.stock.last_catch_year}. Wherever its catch is named or "
                f"carried on, that is raised to a whole year: {catch}."
            )
        if self._point_forecast:
            notes += self._point_forecast.notes
        notes += self.rule.notes(self.known)
        return tuple(notes)

    @property
    def as_previous(self) -> Previous:
        """What the next advice takes from this one."""
        return Previous(
            catch=self.catch,
            year=self.year,
            scenario=self.scenario,
            unit=self.stock.unit,
            anchors=self.rule.anchored(self.known).anchors,
            stock=self.stock.name,
            started_from=self.previous.basis_for(self.year) if self.previous else None,
        )

    @property
    def brief(self) -> BriefAdvice:
        """The year, the rule and the catch alone."""
        return BriefAdvice(year=self.year, scenario=self.scenario, catch=self.catch)

    def to_dict(self) -> dict[str, Any]:
        """Return the advice as a JSON document, which the option `previous` takes back."""
        document = {
            "format": FORMAT,
            **self.as_previous.to_dict(),
            "previous": self.previous.to_dict() if self.previous else None,
            "definition": self.definition,
            "steps": [step._asdict() for step in self.steps],
            "warnings": [caution._asdict() for caution in self.warnings],
            "notes": self.notes,
        }
        return dict(plain(document))

    def save(self, path: PathLike) -> None:
        """Write the advice as JSON, to give as `previous` next time."""
        if Path(path).is_dir():
            raise InputError(f"Cannot write {path}: it is a folder. Give a file name, such as advice.json.")
        write_file(path, to_json(self.to_dict()))
