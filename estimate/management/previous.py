"""The last advice, and reading it from wherever a user keeps it."""

import json
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from estimate.common.errors import InputError, number, whole
from estimate.common.mentions import option
from estimate.models.settings import PAST_FISHING

FORMAT = 1  # of a saved advice
_WHAT_TO_GIVE = "Give a saved advice, or the results.json of an assessment or a projection."


@dataclass(frozen=True)
class Previous:
    """An earlier advised catch, with the anchors that its rule fixed at its first use.

    Where the user gives only an amount, it has only the catch.
    """

    catch: float
    year: int | None = None
    scenario: str | None = None  # the name of the harvest control rule
    unit: str = ""
    anchors: Mapping[str, Any] = field(default_factory=dict)
    stock: str = ""
    started_from: float | None = None  # the advice before it, from which a revision starts again

    def basis_for(self, year: int) -> float | None:
        """Return the advice that a new one for this year starts from.

        A second advice for the same year is a revision. It starts where the first did, so that a cap on
        change is not applied twice.
        """
        return self.started_from if self.year == year else self.catch

    def to_dict(self) -> dict[str, Any]:
        """Return the parts that are known, as JSON data."""
        parts = asdict(self)
        parts["anchors"] = dict(self.anchors)
        return {name: part for name, part in parts.items() if part not in (None, "")}


def with_previous_past_fishing(options: Mapping[str, Any], previous: Previous | None) -> dict[str, Any]:
    """Add to the options the past fishing that the last advice was told, unless they state their own."""
    is_stated_now = "past_fishing" in options or "past_fishing" in options.get("priors", ())
    if previous and not is_stated_now:
        for word, fishing_over_fmsy in PAST_FISHING.items():
            if fishing_over_fmsy == previous.anchors.get("past_fishing"):
                return {**options, "past_fishing": word}
    return dict(options)


def read_json(path: Path) -> Any:
    """Read the JSON document in a file, or say why that cannot be done."""
    try:
        return json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Check the path given to {option('previous')}."
        ) from None
    except (ValueError, RecursionError):
        raise InputError(f"{path} is not JSON. {_WHAT_TO_GIVE}") from None


def advice_in(document: Any) -> Any:
    """Return the part of a document that holds the advice, or None if it has none."""
    if not isinstance(document, Mapping):
        return None
    if "advice" not in document:  # a saved advice
        return document
    if not document["advice"]:  # the results of a rejected fit
        return document.get("fallback_advice")
    # Results of earlier releases have no `advice_basis`, and so only the year, the rule and the catch.
    return document.get("advice_basis") or document["advice"]


def _previous_in(document: Any, name: str) -> Previous:
    """Check the advice in a JSON document, and return it. `name` is what a message calls the document."""
    advice = advice_in(document)
    if not (isinstance(advice, Mapping) and {"year", "scenario", "catch"} <= advice.keys()):
        raise InputError(
            f"{name} holds no advised catch. {_WHAT_TO_GIVE} Or give the amount with "
            f"{option('previous_advice')}."
        )
    if whole(f"The format of {name}", document.get("format", FORMAT), 1) > FORMAT:
        raise InputError(f"{name} has format {document['format']}, from a later release. Upgrade estimate.")
    anchors = advice.get("anchors", {})
    if not isinstance(anchors, Mapping):
        raise InputError(f"{name} is damaged: its anchors are not a table. {_WHAT_TO_GIVE}")
    started_from = advice.get("started_from")
    return Previous(
        catch=number("The previous advice", advice["catch"], 0),
        year=whole("The year of the previous advice", advice["year"]),
        scenario=str(advice["scenario"]),
        unit=str(advice.get("unit", "")),
        anchors=anchors,
        stock=str(advice.get("stock", "")),
        started_from=None if started_from is None else number("The advice before the last", started_from, 0),
    )


def read_previous(source: Any) -> Previous:
    """Read the last advice from a file, a result of `advise`, `project` or `assess`, or its `to_dict()`."""
    if isinstance(source, Previous):
        return source
    if isinstance(source, str | os.PathLike):
        return _previous_in(read_json(Path(source)), name=str(source))
    if isinstance(source, int | float):
        raise InputError(
            f"{option('previous')} takes a file or a result. Give an amount with {option('previous_advice')}."
        )
    document = source.to_dict() if hasattr(source, "to_dict") else source
    return _previous_in(document, name=f"What was given to {option('previous')}")
