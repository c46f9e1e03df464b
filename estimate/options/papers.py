"""The keywords of the papers' analyses."""

from typing import Annotated, TypedDict

from estimate.options.kinds import integer, real, reals
from estimate.options.tables import BaselineOptions, FileOptions, FitOptions, Numbers


class StressOptions(BaselineOptions, FitOptions, total=False):
    levels: Annotated[
        Numbers, reals("The levels of stress to tabulate. Default: some within the data.", -1e30)
    ]


class _Curve(FitOptions, total=False):
    r: Annotated[float, real("The growth rate, in place of data.")]
    K: Annotated[float, real("The carrying capacity, in place of data.")]


class _Biomass(TypedDict, total=False):
    biomass: Annotated[float, real("Today's biomass, in place of data.")]


class HerringOptions(_Curve, total=False):
    q: Annotated[float, real("The catchability, in place of data.")]
    g: Annotated[float, real("The loss of r per unit of yield, in place of data.")]
    effort_level: Annotated[float, real("The constant effort to simulate. Default: the mean effort.")]
    effort_per_yield: Annotated[
        float, real("Effort per unit of last year's yield. Default: the fitted slope.")
    ]
    horizon: Annotated[int, integer(1, 1500, "Years to show. Default: 100.")]


class LifeTableOptions(FileOptions, total=False):
    fecundity: Annotated[Numbers, reals("Offspring at ages 0, 1, 2 and so on, in place of data.")]
    mortality: Annotated[
        Numbers, reals("Total mortality rates, each of which gives a schedule of survival.", 0, 20)
    ]


class ExtinctionOptions(_Curve, _Biomass, total=False):
    production: Annotated[float, real("Today's net production. Default: the model's.")]


class HatcheryOptions(_Curve, _Biomass, total=False):
    m: Annotated[float, real("The exponent of the Pella–Tomlinson form rN(1 − (N/K)^m). Default: 0.5.")]
