"""How a fit hands its draws to ArviZ.

The package says who adds the groups that need the fit's model, so `results` need not import `inference`.
"""

from collections.abc import Callable
from typing import Any, ClassVar


class Sampled:
    """A result that may hold draws from a posterior."""

    _posteriors: ClassVar[Callable[[], Any]]  # gives the module `inference.posterior`
