"""Building the terms of the continuous-time model's density from its observations and its priors."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from estimate.common.arrays import FloatArray, IntArray, Numeric
from estimate.common.errors import InputError
from estimate.common.mentions import option
from estimate.models.priors import Prior
from estimate.models.production import MODES
from estimate.models.seasonal import terms
from estimate.models.seasonal.population import season_basis
from estimate.models.seasonal.priors import AT_A_TIME, FIRST_F
from estimate.models.seasonal.timeline import Timeline
from estimate.numerics.skyline import Skyline, skyline, unsigned


class Terms(NamedTuple):
    """Terms of one kind, with the fields of `terms.py`.

    Coefficients go by name, and an array gives one each.
    """

    first: Numeric
    second: Numeric
    multiplier: str = "0"
    offset: str = "0"
    log_sd: str = "0"
    robust: bool = False
    with_biomass: bool = False
    known: Numeric = 0.0
    weight: Numeric = 1.0

    def table(self, positions: Mapping[str, int]) -> FloatArray:
        """A row for each term, with the position of each coefficient in place of its name."""
        columns = [positions[field] if isinstance(field, str) else field for field in self]
        return np.column_stack(np.broadcast_arrays(*map(np.atleast_1d, columns)))


def _prior_terms(timeline: Timeline, at: IntArray, priors: Mapping[str, Prior], varies: bool) -> list[Terms]:
    """A term for each prior on a state.

    With none on F, a wide one on the first F keeps the search in bounds.
    """
    if not any(name.startswith("F[") for name in priors):
        priors = {**priors, "F": FIRST_F}
    prior_terms = []
    for name, prior in priors.items():
        quantity, time = match.groups() if (match := AT_A_TIME.fullmatch(name)) else (name, None)
        node = 0 if time is None else int(timeline.node(float(time)))
        if not 0 <= node < timeline.nodes:
            raise InputError(f"The prior on {name} lies outside the years of the data. Correct its year.")
        if quantity == "F_Fmsy" and varies:
            raise InputError(
                f"A prior on F_Fmsy is not supported together with {option('drift', True)}. Put one on F."
            )
        state = at[node] + 1 if quantity in ("F", "F_Fmsy") else at[node]
        offset = {"biomass": "K", "B_Bmsy": "B_Bmsy", "F_Fmsy": "F_Fmsy"}.get(quantity, "0")
        prior_terms.append(Terms(state, state, offset=offset, known=-math.log(prior.a), weight=prior.b**-2))
    return prior_terms


def _productivity_terms(timeline: Timeline, at: IntArray) -> list[Terms]:
    """The steps of the deviation of productivity, which reverts to zero, and its first value."""
    d = at + 2
    return [
        Terms(d[1:], d[:-1], multiplier="kept", log_sd="drift_variance", weight=timeline.steps),
        Terms(d[0], d[0], log_sd="stationary"),
    ]


def _index_terms(timeline: Timeline, at: IntArray) -> list[Terms]:
    """Each index's errors, e = x + ln(q·K) − ln I."""
    return [
        Terms(
            at[index.first],
            at[index.first],
            offset=q,
            log_sd=variance,
            robust=index.robust,
            known=-np.log(index.records.value),
            weight=index.records.factor**-2,
        )
        for index, q, variance in zip(
            timeline.indices, timeline.names("q"), timeline.names("observation_variance"), strict=True
        )
    ]


def _interval_terms(timeline: Timeline) -> list[Terms]:
    """The errors of the catches and of the efforts.

    Those are e = ln(K·Σ F·(B/K)·dt) − ln C for a catch, and e = ln(Σ F·dt/q) − ln E for an effort.
    """
    return [
        Terms(
            series.first,
            series.last,
            offset="K" if series.role == "catch" else "q_effort",
            log_sd=f"{series.role}_variance",
            robust=series.robust,
            with_biomass=series.role == "catch",
            known=-np.log(series.records.value),
            weight=series.records.factor**-2,
        )
        for series in timeline.summed
    ]


def _rows(timeline: Timeline, width: int) -> tuple[IntArray, IntArray, Skyline]:
    """The Hessian's row of each node's x, the extra row of each interval, and the skyline that they make.

    A node has `width` states. An interval's row comes just before the node at which it ends, and reaches back
    to its first node. A state's row reaches back to the same state of the node before.
    """
    starts = np.concatenate([series.first for series in timeline.summed])
    ends = np.concatenate([series.last for series in timeline.summed])
    at = width * np.arange(timeline.nodes) + np.cumsum(np.bincount(ends, minlength=timeline.nodes))
    state_rows = at[:, None] + np.arange(width)
    extra_rows = np.empty(len(ends), dtype=np.int64)
    extra_rows[np.argsort(ends, kind="stable")] = np.setdiff1d(np.arange(at[-1]), state_rows)
    first_column = np.zeros(at[-1] + width, dtype=np.int64)
    first_column[state_rows[1:]] = state_rows[:-1]
    first_column[extra_rows] = at[starts]
    return at, extra_rows, skyline(first_column)


def grid_of(
    timeline: Timeline, varies: bool, priors: Mapping[str, Prior], positions: Mapping[str, int]
) -> terms.Grid:
    """The grid of a model with these priors on its states. `positions` has that of each coefficient."""
    at, extra_rows, shape = _rows(timeline, 3 if varies else 2)
    g = at + 1
    every = [
        Terms(
            g[1:], g[:-1], multiplier="-1", log_sd="fishing_variance", weight=timeline.steps
        ),  # the random walk
        *_prior_terms(timeline, at, priors, varies),
        *(_productivity_terms(timeline, at) if varies else []),
        *_index_terms(timeline, at),
        *_interval_terms(timeline),
    ]
    table = np.vstack([kind.table(positions) for kind in every])
    linear = len(table) - len(extra_rows)
    links = table[:, : terms.WITH_BIOMASS + 1].astype(np.int64, order="C")
    links[linear:, terms.EXTRA_ROW] = extra_rows
    step = timeline.origin + np.arange(timeline.nodes - 1)  # counted from the start of the first year
    return terms.Grid(
        at=unsigned(at),
        dt=1 / timeline.steps,
        varies=varies,
        mode=MODES[timeline.stress.mode],
        dose=np.array(timeline.stress.dose(timeline.levels), dtype=float)[step // timeline.steps],
        phase=unsigned(step % timeline.steps),
        basis=np.ascontiguousarray(
            season_basis(timeline.seasons, np.arange(timeline.steps) / timeline.steps)
        ),
        links=links,
        numbers=np.ascontiguousarray(table[:, terms.WITH_BIOMASS + 1 :]),
        linear=linear,
        shape=shape,
    )
