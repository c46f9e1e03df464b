"""Sampling a PyMC model with nutpie, and what the sampled methods have in common."""

import inspect
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from estimate.common.arrays import FloatArray
from estimate.common.errors import InputError, NoEstimate
from estimate.common.extras import bayes_library
from estimate.common.progress import note, visible
from estimate.common.streams import OBSERVATION_ERROR_STREAM
from estimate.inference import STATE_SPACE
from estimate.inference.method import Description, Method, Refits, Standing, Structure
from estimate.inference.refitting import held_options
from estimate.inference.resolving import resolve
from estimate.inference.run import run
from estimate.models.priors import Prior
from estimate.models.settings import Settings
from estimate.numerics import private
from estimate.results.arviz_groups import Dataset, Groups
from estimate.results.fit import Fit

HONOURS = ("draws", "tune", "chains")
# The target rates of acceptance, which set the length of a step: the usual one, and that of a second try.
ACCEPTANCE = 0.98
CAREFUL = 0.997
PRIOR_DRAWS = 1000

# The further ArviZ groups of a fit, from its data, its settings and its posterior draws.
Derivation = Callable[[Any, Settings, Dataset, np.random.Generator], Groups]


@contextmanager
def quietly() -> Iterator[None]:
    """Silence the libraries' warnings of their own future changes, on which no user can act."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def transformed(u: Any, kinds: Sequence[str], a: Any, b: Any) -> tuple[Any, Any]:
    """Parameters and their log prior density in PyMC's terms, from the coordinates of `Prior.coordinate`."""
    pm = bayes_library("pymc")
    pt = bayes_library("pytensor.tensor")
    values = []
    density = 0.0
    for row, kind in enumerate(kinds):
        here = u[row]
        first, second = a[row], b[row]
        if kind == "fixed":
            value = first
        elif kind == "normal":
            value = first + second * here
            density += pm.logp(pm.Normal.dist(), here)
        elif kind in ("uniform", "beta"):
            share = pt.sigmoid(here)
            value = first + (second - first) * share if kind == "uniform" else share
            density += -(pt.softplus(here) + pt.softplus(-here))
            density += pm.logp(pm.Beta.dist(first, second), share) if kind == "beta" else 0.0
        else:
            value = pt.exp(here)
            if kind == "lognormal":
                density += pm.logp(pm.Normal.dist(pt.log(first), second), here)
            elif kind == "invgamma":
                density += pm.logp(pm.InverseGamma.dist(first, second), value) + here
        values.append(value)
    return values, density


def values_at(u: FloatArray, priors: Sequence[Prior]) -> FloatArray:
    """The values of the parameters at each row of coordinates."""
    return np.column_stack([prior.value(column) for prior, column in zip(priors, u.T, strict=True)])


Sampler = Callable[[Sequence[Any]], Any]  # from the values of a model's data to what nutpie samples


def _density(model: Any, data: Sequence[str]) -> Callable[..., Any]:
    """The log density and its gradient as a function of the model's one vector, then of the named data."""
    pm = bayes_library("pymc")
    pytensor = bayes_library("pytensor")
    inputs = [model[name].type() for name in data]
    swaps = dict(zip((model[name] for name in data), inputs, strict=True))
    density = pm.pytensorf.rewrite_pregrad(
        bayes_library("pytensor.graph.replace").clone_replace(model.logp(), swaps)
    )
    (z,) = model.value_vars
    return private.bare_function(
        pm.pytensorf.compile(
            [z, *inputs], [density, pytensor.grad(density, z)], mode="NUMBA", on_unused_input="ignore"
        )
    )


def _with_data(compiled: Any, names: Sequence[str], values: Sequence[Any]) -> Any:
    """A model that nutpie compiled, with new data. nutpie has dropped any that the density does not use."""
    for name, value in zip(names, values, strict=True):
        with suppress(KeyError):
            compiled = compiled.with_data(**{name: value})
    return compiled


def compile_model(model: Any, size: int, data: Sequence[str] = ()) -> Sampler:
    """Compile a model whose one vector has this size, with the named data left open.

    PyTensor keeps its function on disk, so that is used if nutpie can take it. nutpie's own is compiled
    afresh in every process.
    """
    note("Compiling the PyMC model. The first time takes about half a minute.")
    nutpie = bayes_library("nutpie")
    from_function = private.nutpie_from_function()
    with quietly():
        if from_function is None:
            return partial(_with_data, nutpie.compile_pymc_model(model), data)
        function = _density(model, data)

    def sampler(values: Sequence[Any]) -> Any:
        def density(z: FloatArray) -> tuple[float, FloatArray]:
            value, gradient = function(z, *values)
            return float(value), gradient

        density(np.zeros(size))  # compile here, and not in the sampler's threads
        return from_function(
            size,
            lambda: density,
            lambda *_: lambda z: {"z": z.copy()},
            [np.dtype(float)],
            [(size,)],
            ["z"],
            make_initial_point_fn=lambda seed: np.random.default_rng(seed).uniform(-1, 1, size),
        )

    return sampler


@dataclass(frozen=True)
class Chains:
    """The draws of a run of NUTS, the sampler's statistics, and the number of chains."""

    z: FloatArray  # every chain's draws of the model's one vector, end to end
    stats: Any
    count: int

    @property
    def divergences(self) -> int:
        return int(self.stats["diverging"].sum())


def sample(sampler: Sampler, settings: Settings, data: Sequence[Any] = ()) -> Chains:
    """Run the chains; and again with shorter steps, if a few draws diverged.

    Many show a fault of the model.
    """
    chains = _run(sampler, settings, data, ACCEPTANCE)
    if 0 < chains.divergences <= len(chains.z) / 500:
        note("A few draws diverged, so the steps are shortened.")
        return _run(sampler, settings, data, CAREFUL)
    return chains


def _run(sampler: Sampler, settings: Settings, data: Sequence[Any], acceptance: float) -> Chains:
    """Run the chains once, with a low-rank mass matrix."""
    nutpie = bayes_library("nutpie")
    newer = "adaptation" in inspect.signature(nutpie.sample).parameters
    note(f"Sampling {settings.chains} chains of {settings.draws} draws.")
    try:
        with quietly():
            trace = nutpie.sample(
                sampler(data),
                draws=settings.draws,
                tune=settings.tune,
                chains=settings.chains,
                cores=1,  # the chains would only queue for the interpreter
                seed=settings.seed,
                save_warmup=False,
                progress_bar=sys.stderr.isatty() and visible(),
                target_accept=acceptance,
                **({"adaptation": "low_rank"} if newer else {"low_rank_modified_mass_matrix": True}),
            )
    except RuntimeError as error:
        raise NoEstimate(
            "not-converged", f"The sampler could not start ({error}). Check the priors and fixed values."
        ) from None
    z = np.asarray(trace["posterior"]["z"].values)
    stats = trace["sample_stats"]
    stats = stats.to_dataset() if hasattr(stats, "to_dataset") else stats
    kept = [
        name for name in ("diverging", "energy", "logp", "depth", "n_steps", "step_size") if name in stats
    ]
    return Chains(z.reshape(-1, z.shape[-1]), stats[kept].drop_attrs(), settings.chains)


def drawn_from(prior: Prior, count: int, rng: np.random.Generator) -> FloatArray:
    """Draws from a prior that is not flat. Those of a vague one would overflow, so a lognormal stands in."""
    if not prior.free:
        return np.full(count, prior.a)
    drawable = prior.as_lognormal() if prior.is_vague else prior
    return drawable.distribution().rvs(count, random_state=rng)


def _all_groups(derive: Derivation, fit: Fit, kept: Groups) -> Groups:
    """The groups that a sampled fit keeps, with those that follow from them if it lacks these."""
    if "posterior" not in kept:
        raise InputError(
            "The draws of a saved fit are in the file NAME.posterior.nc, which must lie beside NAME.json."
        )
    posterior = kept["posterior"]
    if not all(
        name in posterior and np.isclose(np.median(posterior[name]), fit.value(name), rtol=1e-6, atol=0)
        for name in ("r", "K")
    ):
        raise InputError("The .posterior.nc file beside this fit holds the draws of another. Fit it again.")
    if "log_likelihood" in kept:
        return kept
    settings = resolve(fit.data, held_options(fit))
    return kept | derive(
        fit.data, settings, posterior, np.random.default_rng([settings.seed, OBSERVATION_ERROR_STREAM])
    )


def sampled_method(
    estimate: Any, honours: tuple[str, ...], surrogate: Callable[[Fit], Mapping[str, Any]], derive: Derivation
) -> Method:
    """The description of a sampled method. `surrogate` gives the options of a quick fit of the same model."""

    def quick_fit(fit: Fit) -> Fit:
        return run(fit.data, {name: value for name, value in surrogate(fit).items() if name not in HONOURS})

    return Method(
        "Bayesian sampling (NUTS)",
        estimate,
        honours,
        structure=Structure(has_process_error=True),
        standing=Standing(rank=6, is_compared_by_default=False),
        description=Description(
            estimates="Each estimate is the posterior's median, with its central 95% interval.",
            libraries=("pymc", "nutpie"),
        ),
        # A closed loop fits the same model by Laplace's method, as the sampler would take days.
        refits=Refits(surrogate=quick_fit, in_closed_loop=STATE_SPACE),
        arviz_groups=partial(_all_groups, derive),
    )
