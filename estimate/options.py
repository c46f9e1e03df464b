"""The names and choices of a fit's options. It imports no numerical library, so that `--help` can use it."""

from typing import Any

from estimate.errors import choice

STOCK_METHODS = ("equilibrium", "wang", "schnute", "nls", "state-space", "bayes")
EXPERIMENT_METHODS = ("ols", "nls", "bayes")
METHODS = ("equilibrium", "wang", "schnute", "ols", "nls", "state-space", "bayes")
MODELS = ("schaefer", "fox", "pella-tomlinson")
STRESS_MODES = ("mass-balance", "growth", "capacity")
FORMATS = ("html", "docx", "md", "xlsx")
SECTIONS = ("hatchery", "extinction", "herring")
PATTERNS = ("contrast", "one-way", "constant", "follow-yield")
# Ranges of r by resilience, as CMSY uses them (Froese and co-authors).
RESILIENCE = {"very-low": (0.015, 0.1), "low": (0.05, 0.5), "medium": (0.2, 0.8), "high": (0.6, 1.5)}
CHOICES = {
    "method": METHODS,
    "model": MODELS,
    "dynamics": ("discrete", "continuous"),
    "condition": ("catch", "effort"),
    "objective": ("sse", "lav"),
    "yield_scale": ("linear", "log"),
    "stress_mode": STRESS_MODES,
    "stress_dose": ("linear", "log"),
    "resilience": tuple(RESILIENCE),
    "intervals": ("asymptotic", "profile", "bootstrap"),
    "errors": ("normal", "student-t"),
}


def several(kind: str, value: Any, choices: tuple[str, ...]) -> tuple[str, ...]:
    """Names from a list, or from text with commas."""
    items = value if isinstance(value, list | tuple | set) else [value]
    return tuple(
        dict.fromkeys(choice(kind, part.strip(), choices) for item in items for part in str(item).split(","))
    )
