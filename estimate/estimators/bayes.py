"""The state-space model by NUTS. A test holds its density equal to the compiled one."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from estimate.arrays import FloatArray
from estimate.data.stock import Stock
from estimate.dynamics import production
from estimate.dynamics.latent import (
    DEPLETION,
    FALL_SCALE,
    FIRST_Q,
    LEAST_SURVIVAL,
    PROCESS,
    SHAPE,
    STEEPEST_FALL,
    G,
    K,
    R,
)
from estimate.estimators import cautions, sampling, state_space_model
from estimate.estimators.extras import bayes_library
from estimate.estimators.result import Fit
from estimate.estimators.settings import Settings
from estimate.estimators.state_space_mode import neighbourhood
from estimate.estimators.state_space_model import StateSpace, build
from estimate.estimators.state_space_summary import predicted, record_of, solution_of
from estimate.estimators.summary import headline
from estimate.estimators.uncertainty import Sample

HONOURS = (*state_space_model.HONOURS, *sampling.HONOURS)


class Structure(NamedTuple):
    """All that a compiled model depends on. The numbers are swapped in, so peels and batches reuse it."""

    kinds: tuple[str, ...]
    states: int  # room for the years; any that are spare are standard normal
    shape: float | None
    mode: int
    msy_prior: bool
    student: bool
    catch_error: bool


def structure_of(space: StateSpace) -> Structure:
    model, shape = space.model, space.priors["n"]
    kinds = [
        "flat" if name == "K" and model.msy_prior else prior.kind for name, prior in space.priors.items()
    ]
    states = next(size for size in (32, 72, *(144 * 2**k for k in range(5))) if size > space.history.years)
    return Structure(
        tuple(kinds),
        states,
        None if shape.free else shape.a,
        model.series.mode,
        model.msy_prior,
        model.df > 0,
        bool(model.catch_cv.any()),
    )


def numbers_of(space: StateSpace, structure: Structure) -> dict[str, Any]:
    """The data of the PyMC model.

    The model's one vector z is scaled about the Laplace mode, which shortens adaptation. An entry that the
    stock does not need, a fixed parameter or a spare year, is standard normal. Every x and every ln q is
    measured from ln(initial_depletion), since they move with it along a curved ridge on which NUTS diverges.
    That shear leaves volumes, and so the density, unchanged.
    """
    model, series = space.model, space.model.series
    point, u_sd, x_sd = neighbourhood(space)
    size, years = len(point.u), space.history.years
    used = np.concatenate([np.array(structure.kinds) != "fixed", np.arange(structure.states) <= years])
    vector = np.zeros((13, len(used)))
    centre, scale, mean, precision, a, b, catch, dose, cv, modelled, df, unseen, shear = vector
    unseen[:years] = model.unseen
    shear[size : size + years + 1] = 1.0
    for j, name in enumerate(space.history.names("q"), FIRST_Q):
        shear[j] = -1.0 if space.priors[name].kind in ("flat", "lognormal", "invgamma") else 0.0
    depletion = math.log(point.parameters(space)[DEPLETION])
    centre[: size + years + 1], scale[: size + years + 1] = np.append(point.u, point.x), np.append(u_sd, x_sd)
    centre -= shear * depletion
    scale[~used] = precision[~used] = 1.0
    mean[size + model.known_year], precision[size + model.known_year] = model.known_mean, model.known_sd**-2.0
    a[:size], b[:size], df[:] = model.priors[:, 1], model.priors[:, 2], model.df
    catch[:years], dose[:years], cv[:years], modelled[:years] = series.catch, series.dose, model.catch_cv, 1.0
    return {
        "vector": vector,
        "places": np.array([series.index, series.year, np.minimum(series.year + 1, years)], dtype=np.int32),
        "points": np.array([series.timing, series.value, series.weight, series.variance]),
    }


def places_of(space: StateSpace, numbers: dict[str, Any], z: FloatArray) -> FloatArray:
    """The parameters' coordinates and then x, for each row of z."""
    centre, scale, *_, shear = numbers["vector"]
    places = centre + scale * z
    return places + shear * np.log(space.priors["initial_depletion"].value(places[:, [DEPLETION]]))


def pymc_model(structure: Structure, numbers: dict[str, Any]) -> Any:
    pm, pt = bayes_library("pymc"), bayes_library("pytensor.tensor")
    size, count = len(structure.kinds), (len(structure.kinds) - FIRST_Q) // 2
    with pm.Model() as model:
        vector = pt.specify_shape(pm.Data("vector", numbers["vector"]), numbers["vector"].shape)
        places, points = pm.Data("places", numbers["places"]), pm.Data("points", numbers["points"])
        centre, scale, known, precision, a, b = (vector[row] for row in range(6))
        catch, dose, cv, modelled = (vector[row, : structure.states - 1] for row in range(6, 10))
        index, year, after = (places[row] for row in range(3))
        timing, value, weight, given = (points[row] for row in range(4))

        place = centre + scale * pm.Flat("z", shape=size + structure.states)
        own = slice(DEPLETION, DEPLETION + 1)
        (depletion,), _ = sampling.transformed(place[own], structure.kinds[own], a[own], b[own])
        place += vector[12] * pt.log(depletion)
        values, density = sampling.transformed(place, structure.kinds, a, b)
        density += -0.5 * (precision * (place - known) ** 2).sum()
        r, capacity, n, variance = values[R], values[K], structure.shape or values[SHAPE], values[PROCESS]
        if structure.msy_prior:
            peak = float(production.peak_depletion(n)) if structure.shape else n ** (1 / (1 - n))
            density += pm.logp(pm.Normal.dist(pt.log(a[K]), b[K]), pt.log(r * capacity * peak / n))

        x = place[size:]
        now, room, deaths = x[:-1], 0.0, 0.0
        if structure.mode:
            r, share, deaths = production.under_stress(structure.mode, r, values[G] * dose)
            room = pt.log(pt.maximum(share, 1e-6))
        crowding = now - room if structure.shape == 1 else pt.expm1((n - 1) * (now - room)) / (n - 1)
        ratio = 1 - r * crowding - deaths - catch / capacity * pt.exp(-now)
        below = pt.minimum(ratio / LEAST_SURVIVAL - 1, 0.0)
        mean = now + pt.log(pt.maximum(ratio, LEAST_SURVIVAL) / (1 - below + below**2))
        excess = pt.maximum(STEEPEST_FALL - mean + now, 0.0) * vector[11, : structure.states - 1]
        density += -0.5 * ((excess**2 / FALL_SCALE) ** 2).sum()
        spread = variance
        if structure.catch_error:
            spread += (cv * catch / (capacity * pt.exp(mean) + cv * catch)) ** 2
        density += pm.logp(pm.Normal.dist(pt.log(values[DEPLETION]), pt.sqrt(variance)), x[0])
        density += (modelled * pm.logp(pm.Normal.dist(mean, pt.sqrt(spread)), x[1:])).sum()

        log_q, extra = (
            pt.log(pt.stack(values[FIRST_Q : FIRST_Q + count]) * capacity),
            pt.stack(values[FIRST_Q + count :]),
        )
        seen = (1 - timing) * x[year] + timing * x[after] + (log_q[index] if count > 1 else log_q[0])
        sd = pt.sqrt((given + (extra[index] if count > 1 else extra[0])) / weight)
        error = (
            pm.StudentT.dist(nu=vector[10, 0], mu=seen, sigma=sd)
            if structure.student
            else pm.Normal.dist(seen, sd)
        )
        pm.Potential("density", density + pm.logp(error, value).sum())
    return model


@lru_cache(maxsize=16)
def _slot(structure: Structure) -> list[Any]:
    """Holds the compiled model of a structure, once there is one."""
    return []


def estimate(stock: Stock, settings: Settings, start: Fit | None = None) -> Fit:
    bayes_library("nutpie")
    space = build(stock, settings)
    history, series = space.history, space.model.series
    cautions.require_points(len(series.value), len(history.indices) + 1, "index values")
    structure = structure_of(space)
    numbers, slot = numbers_of(space, structure), _slot(structure)
    if not slot:
        with sampling.quietly():
            slot.append(
                sampling.compile_model(
                    pymc_model(structure, numbers), numbers["vector"].shape[1], list(numbers)
                )
            )
    chains = sampling.sample(slot[0], settings, list(numbers.values()))
    places, size = places_of(space, numbers, chains.z), len(space.priors)
    values = sampling.values_at(places[:, :size], list(space.priors.values()))
    x = np.ascontiguousarray(places[:, size : size + history.years + 1])
    solution = solution_of(space, values, x, Sample())
    rng = np.random.default_rng(settings.seed)
    cv = space.model.catch_cv
    solution.fishing[:] *= np.exp(cv * rng.standard_normal(solution.fishing.shape))
    centre = np.where(
        (values > 0).all(axis=0), np.exp(np.log(np.abs(values)).mean(axis=0)), values.mean(axis=0)
    )
    record = record_of(space, settings, HONOURS, solution, centre, x.mean(axis=0))
    every = max(1, math.floor(len(x) / 2000))
    mean, variance = predicted(space, values[::every], x[::every])
    noise = rng.standard_t(space.model.df, mean.shape) if space.model.df else rng.standard_normal(mean.shape)
    band = sampling.predictive(record, series.value, mean, noise * np.sqrt(variance), series.index)
    record["residuals"] |= {"lower": np.exp(band[0]), "upper": np.exp(band[1])}
    quantities = dict(solution.parameters) | headline(solution, stock, settings.model)
    mixed = sampling.judge(record, chains, quantities)
    years = history.first_year + np.arange(history.years + 1)
    posterior = sampling.posterior_of(chains, quantities | {"biomass": solution.biomass}, years)
    return Fit(stock, mixed, record, _posterior=posterior)
