"""Either kind of data, from its saved form and as a hash."""

import hashlib
from typing import Any

import numpy as np

from estimate.data.experiment import Experiment
from estimate.data.stock import Stock

Data = Stock | Experiment


def from_dict(document: dict[str, Any]) -> Data:
    return (Stock if document["kind"] == "stock" else Experiment).from_dict(document)


def fingerprint(data: Data) -> str:
    """SHA-256 of the numbers as read, so it is the same for every format in which they are saved."""
    digest = hashlib.sha256()
    for part in data.numbers():
        values = np.array(np.nan if part is None else part, dtype="<f8")
        digest.update(np.where(np.isnan(values), -np.inf, values).tobytes() + b"|")
    return digest.hexdigest()
