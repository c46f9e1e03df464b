"""One fit."""

from estimate.inference.stress_modes import WeightedFit
from estimate.papers.stress_response import StressResponse, has_response
from estimate.report.content import (
    catch_only,
    estimates,
    goodness,
    impact,
    model,
    past_fishing,
    posterior,
    status,
)
from estimate.report.document import Bullets, Document, Figure, Paragraph, Section
from estimate.results.fit import Fit


def warnings(fit: Fit, response: StressResponse | None = None) -> Bullets:
    """All but the one that says why a fit failed, which has a place of its own."""
    cautions = [*(response.warnings if response else ()), *fit.warnings[not fit.converged :]]
    return Bullets([f"{message} [{code}]" for code, message in cautions])


def failure(fit: Fit) -> Paragraph:
    return Paragraph(
        "" if fit.converged else f"No estimate. {fit.warnings[0].message} [{fit.warnings[0].code}]", "reject"
    )


def body(fit: Fit) -> list[Section]:
    """A fit that failed shows what was tried, and none of its estimates."""
    found = [model.section(fit), *([estimates.section(fit)] if fit.converged else [])]
    return [
        *found,
        past_fishing.section(fit),
        goodness.section(fit),
        posterior.section(fit),
        catch_only.section(fit),
        estimates.trajectories(fit),
    ]


def document(fit: Fit) -> Document:
    fitted, residuals = goodness.fitted_panels(fit), goodness.residual_panels(fit)
    panels = fitted + residuals + (estimates.status_panels(fit) if fit.converged else [])
    response = StressResponse([WeightedFit(fit, 1.0)]) if has_response(fit) else None
    costs = impact.sentences(response) if response else []
    opening = Section(
        "Result",
        failure(fit),
        Bullets([*costs, *status.facts(fit), *catch_only.findings(fit)]),
        Paragraph(status.limits(fit)),
        Figure("overview", "The fit at a glance.", panels),
    )
    return Document(
        fit.data.name,
        model.title(fit),
        [
            opening,
            Section("Warnings", warnings(fit, response)),
            Section("How the data were read", Bullets(fit.data.notes)),
            *body(fit),
        ],
    )
