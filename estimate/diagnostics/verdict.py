"""The outcome of a check, and the verdict over all of them. docs/diagnostics.md gives the sources."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from estimate.results.fit import Fit

ACCEPT, CAUTION, REJECT = LEVELS = ("accept", "caution", "reject")
UNTESTED = "not tested"
SIGNIFICANT, OVERWHELMING = 0.05, 0.001


class Check(NamedTuple):
    check: str
    outcome: str
    reason: str


@dataclass(frozen=True)
class Verdict:
    checks: tuple[Check, ...]

    @property
    def level(self) -> str:
        """The worst outcome of any check."""
        return max((check.outcome for check in self.checks if check.outcome in LEVELS), key=LEVELS.index)

    @property
    def reasons(self) -> list[str]:
        """What counts against the fit, the gravest first."""
        return [
            check.reason for level in (REJECT, CAUTION) for check in self.checks if check.outcome == level
        ]

    def to_dict(self) -> dict[str, Any]:
        return {
            "level": self.level,
            "reasons": self.reasons,
            "checks": [check._asdict() for check in self.checks],
        }


def warned(fit: Fit, *codes: str) -> str:
    return " ".join(message for code, message in fit.warnings if code in codes)


def outcome(name: str, reject: str, caution: str, accept: str) -> Check:
    return Check(name, REJECT if reject else CAUTION if caution else ACCEPT, reject or caution or accept)
