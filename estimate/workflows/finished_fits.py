"""The finished fits that a user gives to `compare`, each under a label that tells it from the others."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from estimate.common.errors import InputError
from estimate.data.stock import Stock
from estimate.results.fit import Fit
from estimate.results.saved import is_saved_fit, load_fit
from estimate.workflows.candidates import COMPARED_OPTIONS, label_of


def _is_fit(source: Any) -> bool:
    """Say whether this is a fit or names a saved one. No table is JSON, so such a name is meant as a fit."""
    is_named_json = isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".json"
    return isinstance(source, Fit) or is_named_json or is_saved_fit(source)


def _sources(given: Any) -> list[Any]:
    """List what was given, whether alone, in a list or in a mapping."""
    if isinstance(given, Mapping):
        return list(given.values())
    return list(given) if isinstance(given, list | tuple) else [given]


def holds_fits(given: Any) -> bool:
    """Say whether what was given to `compare` has a fit, or the path of a saved one, in it."""
    return any(map(_is_fit, _sources(given)))


def _file_label(path: Path, others: Sequence[Path]) -> str:
    """Name a file by as few of the last parts of its path as tell it from the others."""
    for length in range(1, len(path.parts)):
        ending = path.parts[-length:]
        if all(other.parts[-length:] != ending for other in others):
            return Path(*ending).as_posix()
    return path.as_posix()


def _file_labels(sources: Sequence[Any]) -> dict[int, str]:
    """Label each of the sources that is a file, by its place among them."""
    paths = {
        place: Path(os.path.abspath(source))
        for place, source in enumerate(sources)
        if not isinstance(source, Fit)
    }
    labels = {}
    for place, path in paths.items():
        others = [other for other_place, other in paths.items() if other_place != place]
        if path in others:
            raise InputError(f"{sources[place]} is given twice. Give each fit once.")
        labels[place] = _file_label(path, others)
    return labels


def _flat_options(fit: Fit) -> dict[str, str]:
    """Word each option of a fit, and singly each entry of those that hold several, such as the priors."""
    words: dict[str, str] = {}
    for name, value in fit.options.items():
        if isinstance(value, Mapping):
            sign = " ~ " if name == "priors" else "="
            words |= {f"{name}.{key}": f"{key}{sign}{entry}" for key, entry in value.items()}
        else:
            words[name] = f"{name}={value}"
    return words


def _own_options(fit: Fit, alike: Sequence[Fit]) -> str:
    """Word the options in which a fit differs from any other, but for those that its description names."""
    every = [_flat_options(other) for other in alike]
    return ", ".join(
        words
        for name, words in _flat_options(fit).items()
        if name not in COMPARED_OPTIONS and any(other.get(name) != words for other in every)
    )


def _stock_name(fit: Fit, alike: Sequence[Fit]) -> str:
    return fit.data.name


def _span_of_years(fit: Fit, alike: Sequence[Fit]) -> str:
    return f"{fit.data.years[0]}–{fit.data.years[-1]}" if isinstance(fit.data, Stock) else ""


def _number(fit: Fit, alike: Sequence[Fit]) -> str:
    return f"fit {alike.index(fit) + 1}"


def _told_apart(labels: Mapping[Fit, str], aspect: Callable[[Fit, Sequence[Fit]], str]) -> dict[Fit, str]:
    """Add this aspect to the labels that several fits share, if those fits differ in it.

    It comes first, since a figure cuts a long label short.
    """
    longer = dict(labels)
    for label in set(labels.values()):
        alike = [fit for fit in labels if labels[fit] == label]
        words = {fit: aspect(fit, alike) for fit in alike}
        if len(set(words.values())) > 1:
            longer |= {fit: f"{own}, {label}" for fit, own in words.items() if own}
    return longer


def _labels(sources: Sequence[Any], fits: Sequence[Fit]) -> list[str]:
    """Label a saved fit by its file, and any other by its method, its curve and whatever else differs."""
    if len(set(fits)) < len(fits):
        raise InputError("One fit is given twice. Give each fit once.")
    of_files = _file_labels(sources)
    labels = {fit: of_files.get(place) or description_of(fit) for place, fit in enumerate(fits)}
    for fit in fits:
        # A label of ours names the method and the curve, so it would hide that the priors differ too.
        if labels[fit] == description_of(fit) and (own := _own_options(fit, fits)):
            labels[fit] = f"{own}, {labels[fit]}"
    for aspect in (_stock_name, _span_of_years, _number):
        labels = _told_apart(labels, aspect)
    return list(labels.values())


def description_of(fit: Fit) -> str:
    """Name a finished fit by its method, its curve and its stress, as in "nls, fox, growth"."""
    return label_of({"method": fit.method} | fit.options)


def share_assumptions(fits: Iterable[Fit]) -> bool:
    """Say whether the fits have the same options, apart from their method, curve, mode of stress and seed."""
    varied = {*COMPARED_OPTIONS, "seed"}
    first, *others = ({name: fit.options[name] for name in fit.options.keys() - varied} for fit in fits)
    return all(options == first for options in others)


def labelled_fits(given: Any) -> dict[str, Fit]:
    """Open the fits in a list or a mapping, and return them by their labels."""
    sources = _sources(given)
    for place, source in enumerate(sources, 1):
        if not _is_fit(source):
            name = source if isinstance(source, str | os.PathLike) else f"Item {place}"
            raise InputError(
                f"{name} is not a saved fit, and cannot be compared with one. Give either data alone, or "
                "only fits. `estimate fit DATA --out FILE` saves a fit."
            )
    fits = [source if isinstance(source, Fit) else load_fit(source) for source in sources]
    if len(fits) < 2:
        raise InputError(
            "One fit has nothing to be compared with. Give two or more fits, or give data to fit by every "
            "method."
        )
    labels = [str(key) for key in given] if isinstance(given, Mapping) else _labels(sources, fits)
    for label, count in Counter(labels).items():
        if count > 1 or not label.strip():
            raise InputError(f"The label '{label}' does not tell one fit from the others. Give each its own.")
    return dict(zip(labels, fits, strict=True))
