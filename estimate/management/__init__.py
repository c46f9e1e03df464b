"""Harvest control rules, management procedures, projections and closed-loop simulation.

A management procedure (`procedure.py`) joins an estimator to a harvest control rule (`rule.py`, `rules/`),
and turns data into an advised catch (`advice.py`). A projection (`projection.py`) follows the rule with the
stock known. A closed-loop simulation (`loop.py`) follows it with the stock estimated anew for each advice.
"""

from typing import Any

from estimate.common.registry import Registry

# Each rule's `parse`, under the word that its name starts with.
RULES: Registry[Any] = Registry(
    __name__,
    {
        "precautionary": "rules.precautionary:parse",
        "none": "rules.constant:parse",
        "catch": "rules.constant:parse",
        "f": "rules.constant:parse",
        "fmsy": "rules.fmsy:parse",
        "pstar": "rules.pstar:parse",
        "ices": "rules.hockey:parse",
        "hockey": "rules.hockey:parse",
        "rb": "rules.index:parse",
    },
)
