"""The commands for the five papers' analyses."""

from typing import Any

import estimate
from estimate.cli.flags import DATA, FITTING, OPTIONAL_DATA, READING, REPORT, command, one, only, parameters
from estimate.cli.output import deliver

_CURVE = parameters(r="The growth rate, in place of DATA.", K="The carrying capacity, in place of DATA.")
_BIOMASS = parameters(biomass="Today's biomass, in place of DATA.")


@command(DATA, REPORT, [one("levels", "LIST", "The levels of stress to tabulate.")], FITTING, READING)
def stress(**options: Any) -> None:
    """Abundance, reference points and lost yield against a stress (Jensen)."""
    deliver(estimate.stress_response, options)


_HERRING = parameters(
    q="The catchability, in place of DATA.",
    g="The loss of r per unit of yield, in place of DATA.",
    effort_level="The constant effort to simulate. Default: the mean effort.",
    effort_per_yield="Effort per unit of last year's yield. Default: the regression's slope.",
)


@command(
    OPTIONAL_DATA,
    REPORT,
    _CURVE,
    _HERRING,
    [one("horizon", int, "Years to show. Default: 100.")],
    FITTING,
    READING,
)
def herring(**options: Any) -> None:
    """Whether a fishery that lowers growth settles, cycles or collapses (Jensen)."""
    deliver(estimate.herring, options)


_SCHEDULE = [
    one("fecundity", "LIST", "Offspring at ages 0, 1, 2 and so on, in place of DATA."),
    one("mortality", "LIST", "Total mortality rates, each of which gives a schedule of survival."),
]


@command(OPTIONAL_DATA, REPORT, _SCHEDULE, only(READING, "sheet", "encoding", "decimal"), name="life-table")
def life_table(**options: Any) -> None:
    """r from survival and fecundity by age (Jensen)."""
    deliver(estimate.life_table, options)


@command(
    OPTIONAL_DATA,
    REPORT,
    _CURVE,
    _BIOMASS,
    parameters(production="Today's net production. Default: the model's."),
    FITTING,
    READING,
)
def extinction(**options: Any) -> None:
    """Yearly carrying capacity and the extinction points (Wang & Wang)."""
    deliver(estimate.extinction, options)


@command(
    OPTIONAL_DATA,
    REPORT,
    _CURVE,
    _BIOMASS,
    parameters(m="The Pella–Tomlinson exponent. Default: 0.5."),
    FITTING,
    READING,
)
def hatchery(**options: Any) -> None:
    """The value of a released hatchery fish (MacCall)."""
    deliver(estimate.hatchery, options)


@command(REPORT)
def reproduce(**options: Any) -> None:
    """The papers' published figures beside ours."""
    deliver(estimate.reproduce, options)


COMMANDS = [stress, herring, life_table, extinction, hatchery, reproduce]
