"""The assumptions that the ensemble spans. docs/methods.md gives the reason for each."""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

from estimate.data.stock import Stock
from estimate.models import CURVES
from estimate.models.given import given_priors
from estimate.models.priors import Prior
from estimate.models.settings import Settings
from estimate.models.yearly.priors import typical_catch, under_way

PERSISTENCE = 0.8  # the correlation of one year's process error with the last
FMSY = Prior("lognormal", 0.06, 1.1)  # r means another thing under each curve, and Fmsy does not
MSY_SD = 0.6
DEPLETED = Prior("beta", 3.0, 4.0)
VARIANCES = {0.0: Prior("invgamma", 1.0, 0.01), PERSISTENCE: Prior("invgamma", 1.0, 0.003)}
OBSERVATION = Prior("invgamma", 1.0, 0.002)


class Assumed(NamedTuple):
    assumptions: dict[str, str]
    chance: float  # before the data are seen
    settings: Settings


def members(stock: Stock, settings: Settings) -> list[Assumed]:
    """Every combination of the answers to three doubts. What the user has settled is not in doubt."""
    given, catch = given_priors(settings), stock.catch[stock.fished]
    shapes = [settings.model] if "model" in settings.named else ["schaefer", "fox"]
    depleted = 0.15 + 0.45 * under_way(catch)
    starts = {
        "lightly fished at first": (1 - depleted, {}),
        "already depleted at first": (depleted, {"initial_depletion": DEPLETED}),
    }
    errors = {"independent process error": 0.0, "persistent process error": PERSISTENCE}
    if "initial_depletion" in given:
        starts = {"": (1.0, {})}
    if "persistence" in (*given, *settings.free):
        errors = {"": PERSISTENCE}
    found = []
    for shape, (start, (chance, priors)), (error, rho) in product(shapes, starts.items(), errors.items()):
        own = {
            "r": replace(FMSY, a=FMSY.a * (CURVES[shape].n or 1.5)),
            "process_variance": VARIANCES[rho],
            **priors,
        }
        own |= {"observation_variance": OBSERVATION} | (
            {} if "K" in given else {"MSY": Prior("lognormal", typical_catch(catch), MSY_SD)}
        )
        chosen = replace(
            settings,
            model=shape,
            priors={name: prior for name, prior in own.items() if name not in given} | dict(settings.priors),
            fix={**settings.fix, **({"persistence": rho} if error else {})},
        )
        labels = {"shape": f"{CURVES[shape].title} curve" * (len(shapes) > 1), "start": start, "error": error}
        found.append(Assumed({doubt: label for doubt, label in labels.items() if label}, chance, chosen))
    return found
