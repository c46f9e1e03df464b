"""A fit's draws as an ArviZ object, with every group that its method can give."""

from pathlib import Path
from typing import Any

import numpy as np

from estimate.common.errors import InputError
from estimate.common.mentions import option
from estimate.inference.method import method_of
from estimate.results.arviz_groups import Groups, arviz_object, read_groups
from estimate.results.fit import Fit


def posterior_of(fit: Fit, kept: Groups | Path | None) -> Any:
    """The ArviZ object of a fit. `kept` has the groups that the fit holds, or the file that has them."""
    all_groups = method_of(fit).arviz_groups
    if all_groups is None:
        raise InputError(
            f"Only a fit by {option('method', 'bayes')} or {option('method', 'ensemble')} has a posterior "
            "for ArviZ."
        )
    if fit.parameters.empty:
        raise InputError(f"This fit has no draws. {fit.warnings[0].message}")
    groups = read_groups(kept) if isinstance(kept, Path) else kept
    with np.errstate(all="ignore"):
        return arviz_object(all_groups(fit, groups or {}))
