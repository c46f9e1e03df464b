"""An earlier assessment, as its results.json holds it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from estimate.common.errors import InputError
from estimate.common.mentions import option
from estimate.data.identity import fingerprint
from estimate.data.stock import Stock
from estimate.management.knowledge import last_catch_of
from estimate.management.outlook import Outlook, usual_advice_year
from estimate.management.previous import Previous, advice_in, read_json, read_previous
from estimate.results.fit import Fit
from estimate.results.saved import fit_from_dict, is_from_before_calibration
from estimate.workflows.plan import FORMAT, Plan, plan_tables, read_toml

_KEPT_KEYS = ("fit", "advice", "advice_basis", "fallback_advice")  # of a results.json


@dataclass(frozen=True, eq=False)
class EarlierAssessment:
    """What an update needs of the assessment before it."""

    fit: Fit
    advice: Previous | None  # None if the fit was rejected and no rule could advise
    plan: Plan  # its data are the fit's
    interim_catches: Mapping[int, float]  # as its projection assumed them, by year
    is_complete: bool  # false if its options for reading, and its scenarios, were not saved with it
    has_advice_of_first_releases: bool  # which gave the rule "ices" by default
    was_rejected: bool  # so that its rule gave no advice
    snapshot: Mapping[str, Any]  # the parts of its results.json that give all of this again

    @property
    def stock(self) -> Stock:
        """The data as they then stood."""
        return cast(Stock, self.fit.data)

    @property
    def predates_calibration(self) -> bool:
        """Whether a release that had no calibration made its fit."""
        return is_from_before_calibration(self.fit)

    @property
    def open_ended_reading(self) -> dict[str, Any]:
        """Its options for reading, with no end to the years."""
        reading = dict(self.plan.reading)
        if first_year := reading.pop("years", (None, None))[0]:
            reading["years"] = (first_year, None)
        return reading

    @property
    def outlook(self) -> Outlook:
        """The options of its advice and its projection."""
        return Outlook.of(self.plan.projection, self.stock)


def _settings_beside(results: Path, fit: Fit) -> dict[str, Any] | None:
    """Return the tables of the assessment.toml beside a results.json, if it is for the same data."""
    path = results.with_name("assessment.toml")
    if not path.is_file():
        return None
    document = read_toml(path)
    if document.get("data_sha256") != fingerprint(fit.data):
        return None
    document.get("report", {}).pop("life_table", None)  # the prior that it gave is among the fit's options
    return {name: table for name, table in document.items() if isinstance(table, dict)}


def _settings_from_results(document: Mapping[str, Any], fit: Fit) -> dict[str, Any]:
    """Work back from the results to the settings. A value that only repeats its default is left out."""
    stock = cast(Stock, fit.data)
    projection = dict((document.get("projection") or {}).get("settings", {}))
    filled_in = {
        "advice_year": usual_advice_year(stock),
        "interim_catch": last_catch_of(stock),
        "future_stress": fit.stress.level,
        "catches": projection.get("catches"),
        "seed": projection.get("seed"),
    }
    chosen = {
        name: value for name, value in projection.items() if value not in (filled_in.get(name), None, [])
    }
    options = dict(document["fit"]["options"])
    reading = {"stress": options["stress"]} if options.get("stress") else {}
    return {"reading": reading, "fit": options, "projection": chosen}


def _interim_catches(document: Mapping[str, Any]) -> dict[int, float]:
    """Return the median catch of each interim year of the projection."""
    if "interim_catches" in document:  # a snapshot
        return {int(year): catch for year, catch in document["interim_catches"].items()}
    rows = (document.get("projection") or {}).get("yearly", ())
    return {row["year"]: row["catch"] for row in rows if row["period"] == "interim"}


def _earlier_in(document: Mapping[str, Any], path: Path | None) -> EarlierAssessment | None:
    """Read the results of an assessment. Return None if they are those of an experiment."""
    fit = fit_from_dict(document["fit"])
    if not isinstance(fit.data, Stock):
        return None
    saved = document.get("settings") or (path and _settings_beside(path, fit))
    settings = saved or _settings_from_results(document, fit)
    tables, scenarios = plan_tables(settings, "the earlier assessment's settings")
    applied = tables.pop("applied")
    interim_catches = _interim_catches(document)
    snapshot = {name: document[name] for name in _KEPT_KEYS if name in document}
    return EarlierAssessment(
        fit=fit,
        advice=read_previous(document) if advice_in(document) else None,
        plan=Plan(fit.data, scenarios=scenarios, **tables).changed(applied),
        interim_catches=interim_catches,
        is_complete=bool(saved),
        has_advice_of_first_releases="advice_basis" not in document,
        was_rejected=not document["advice"],
        snapshot={"format": FORMAT, **snapshot, "settings": settings, "interim_catches": interim_catches},
    )


def read_earlier(source: Any) -> EarlierAssessment | None:
    """Read what was given as `previous`. Return None if it is not an assessment, but only an advice."""
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    name = str(path) if path else f"What was given to {option('previous')}"
    document = read_json(path) if path else source
    if hasattr(document, "to_dict"):
        document = document.to_dict()
    if not (isinstance(document, Mapping) and "fit" in document and "advice" in document):
        return None
    try:
        if document["format"] > FORMAT:
            raise InputError(f"It has format {document['format']}, from a later release. Upgrade estimate.")
        return _earlier_in(document, path)
    except InputError as error:
        raise InputError(f"{name} cannot be updated. {error}") from None
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{name} is not the whole results.json of an assessment ({type(error).__name__}: {error}). Give "
            f"an intact one, or the last advice alone with {option('previous_advice')}."
        ) from None
