"""Opening a saved fit."""

import json
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from estimate.common.caution import Caution
from estimate.common.errors import InputError
from estimate.common.files import PathLike
from estimate.data.identity import from_dict
from estimate.models.priors import parse_prior
from estimate.results.fit import FORMAT, OPTIONAL, PARTS, TABLES, Fit
from estimate.results.record import Record


def _with_priors(options: dict[str, Any]) -> dict[str, Any]:
    priors = {name: parse_prior(name, text) for name, text in (options.get("priors") or {}).items()}
    return options | ({"priors": priors} if priors else {})


def is_from_before_calibration(fit: Fit) -> bool:
    """Say whether a release that had no calibration made this fit."""
    return "calibration" in fit.given and "calibration" not in fit.settings


def fit_from_dict(document: Mapping[str, Any], posterior: Path | None = None) -> Fit:
    parts: dict[str, Any] = {
        part: document.get(part) or {} if part in OPTIONAL else document[part] for part in PARTS
    }
    record = Record(**parts)
    for name in TABLES:
        rows = getattr(record, name)
        columns = {
            key: [math.nan if row[key] is None else row[key] for row in rows] for key in (rows or [{}])[0]
        }
        setattr(record, name, columns)
    # The first release saved no fields. Its sentence on a bound starts with the parameter's name.
    fields = document.get("warning_fields") or [
        {"parameter": one["message"].split()[0]} if one["code"] == "on-bound" else {}
        for one in document["warnings"]
    ]
    record.warnings = [
        Caution(**one).holding(own) for one, own in zip(document["warnings"], fields, strict=True)
    ]
    record.settings, options = _with_priors(record.settings), _with_priors(document["options"])
    for member in record.details.get("members", ()):
        member["options"] = _with_priors(member["options"])
    return Fit(
        from_dict(document["data"]), document["converged"], record, options, document["provenance"], posterior
    )


def load_fit(path: PathLike) -> Fit:
    """Open what `Fit.save` or `estimate fit --out` wrote, or the headline fit of a results.json.

    Parameters
    ----------
    path
        The JSON file.
    """
    source = Path(path)
    try:
        document = json.loads(source.read_bytes())
        if document["format"] > FORMAT:
            raise InputError(
                f"{source} has format {document['format']}, from a later release. Upgrade estimate."
            )
        document = document.get("fit", document)
        posterior = source.with_suffix(".posterior.nc")
        return fit_from_dict(
            document, posterior if "sampler" in document["details"] and posterior.is_file() else None
        )
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror}. Check the path.") from None
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{source} is not a whole saved fit ({type(error).__name__}: {error}). Write one with `estimate "
            "fit DATA --out FILE`."
        ) from None


def is_saved_fit(source: Any) -> bool:
    if not isinstance(source, str | os.PathLike) or not os.path.isfile(source):
        return False
    try:
        with Path(source).open("rb") as file:
            return file.read(200).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")
    except OSError:
        return False  # the loader says why
