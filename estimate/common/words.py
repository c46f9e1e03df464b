"""Numbers and lists as they stand in a sentence or a table."""

import hashlib
import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from itertools import groupby

NOTHING = "–"
_UNPRINTABLE = re.compile(
    "[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def printable(text: object) -> str:
    """Text without the control characters that would break XML or drive a terminal."""
    return _UNPRINTABLE.sub(" ", str(text))


def rounded(value: float | None, digits: int = 3) -> str:
    """About three digits, which is what the data support."""
    if value is None or math.isnan(value):
        return NOTHING
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if value == 0:
        return "0"
    scientific = f"{value:.{digits - 1}e}"
    mantissa, power = scientific.split("e")
    if not -4 <= int(power) < 10:
        return f"{mantissa}e{int(power)}".replace("-", "−")
    return f"{float(scientific):,.{max(digits - 1 - int(power), 0)}f}".replace("-", "−")


def interval(lower: float, upper: float) -> str:
    """Ends that are a million times apart set no bound, and their digits mean nothing."""
    if math.isnan(lower) or math.isnan(upper) or (lower > 0 and upper > 1e6 * lower):
        return "unbounded"
    return f"{rounded(lower)}{' to ' if lower < 0 or 'e' in rounded(lower) else '–'}{rounded(upper)}"


def with_interval(estimate: float, lower: float, upper: float) -> str:
    if not math.isfinite(estimate) or rounded(lower, 6) == rounded(upper, 6) != NOTHING:
        return rounded(estimate)
    return f"{rounded(estimate)} ({interval(lower, upper)})"


def percent(share: float) -> str:
    if not abs(share) < 1e6:
        return rounded(100 * float(share)) + ("%" if math.isfinite(100 * float(share)) else "")
    return f"{round(100 * share)}%".replace("-", "−")


def probability(share: float) -> str:
    """A probability from random draws, which never show that something is certain or impossible."""
    return "<1%" if share < 0.0051 else ">99%" if share >= 0.995 else percent(share)


def p_value(p: float) -> str:
    return NOTHING if math.isnan(p) else "<0.001" if p < 0.001 else f"{p:.3f}"


def amount(value: float, unit: str, form: Callable[[float], str] = rounded) -> str:
    """A unit such as 1000 t goes in brackets, where it cannot run into the number."""
    return f"{form(value)} {f'({unit})' if re.match('[^A-Za-z×]?[0-9]', unit) else unit}".rstrip()


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def listed(items: Iterable[str]) -> str:
    *first, last = list(items) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def spans(years: Iterable[int]) -> str:
    """Years in order, with each unbroken run as its first and its last."""
    runs = [[year for _, year in run] for _, run in groupby(enumerate(years), lambda pair: pair[1] - pair[0])]
    return listed(str(run[0]) if len(run) == 1 else f"{run[0]}–{run[-1]}" for run in runs)


def file_name(text: str) -> str:
    """A name that is safe on every system, and differs for different texts, whatever their case."""
    ascii_text = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    stem = re.sub("[^a-z0-9]+", "-", ascii_text.lower())[:50].strip("-")
    return f"{stem or 'stock'}-{hashlib.sha256(text.encode(errors='replace')).hexdigest()[:8]}"
