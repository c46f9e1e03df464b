"""MacCall on hatcheries, Wang & Wang on extinction points, and Jensen on lake herring."""

import math

import numpy as np

from estimate.papers.enhancement import ceiling, later, marginal_value
from estimate.papers.extinction import adaptation_index, extinction
from estimate.papers.hatchery import hatchery
from estimate.papers.herring import herring
from estimate.papers.life_table import life_table
from estimate.papers.published.claims import Paper


def maccall() -> Paper:
    paper, r = Paper("MacCall, hatcheries"), 0.2
    result = hatchery(r=r)
    continuous, curves = result.table.iloc[0], result.curves.query("form != 'pella-tomlinson'")
    paper.figure("Value at K, exp(−r) with r = 0.2", f"{math.exp(-r):.4f}", continuous["value_at_K"])
    paper.figure("Value in a sparse stock, exp(r)", f"{math.exp(r):.3f}", marginal_value(1e-9, r, 2.0, True))
    paper.statement(
        "Break-even abundance over K",
        "slightly below 0.5",
        continuous["break_even_K"],
        0.45 < continuous["break_even_K"] < 0.5,
    )
    paper.figure("Ceiling over K, 1/(1 − exp(−r))", f"{-1 / math.expm1(-r):.3f}", continuous["ceiling_K"])
    most = float(ceiling(0.1, 2.0, True))
    paper.statement("Ceiling over K with r = 0.1", "about 10", most, abs(most - 10) < 1)
    shares = np.linspace(0.001, 6, 6000)
    paper.figure(
        "Eq. 7 peaks at (1 + r)/2r",
        f"{(1 + r) / (2 * r):.2f}",
        shares[np.argmax(later(shares, r, 2.0, False))],
    )
    peak = shares[:1000][np.argmax((shares * (1 - shares) ** 2)[:1000])]
    why = "As printed, rN[(K − N)/K]^m peaks below K/2. The text describes rN[1 − (N/K)^m], which we use."
    paper.statement("Eq. 5 with m = 2: abundance at MSY over K", "above 0.5", peak, peak > 0.5, why)
    paths = result.trajectories.query("form == 'continuous'").groupby("start_K")
    lines = {f"from {start:g} K": (part["year"], part["abundance_K"]) for start, part in paths}
    paper.plot(
        "fig-1",
        "Fig. 1: logistic growth from below and above K, with r = 0.2. The starts are ours.",
        "Year",
        "Abundance/K",
        lines,
    )
    for number, column, label, caption in (
        (2, "next_K", "Next year's abundance/K", "the one-year map"),
        (3, "value", "Marginal value", "its slope"),
    ):
        lines = {form: (part["abundance_K"], part[column]) for form, part in curves.groupby("form")}
        paper.plot(f"fig-{number}", f"Fig. {number}: {caption}.", "Abundance/K", label, lines)
    return paper


def wang_and_wang() -> Paper:
    paper, state = Paper("Wang & Wang (2012)"), {"r": 1.28374, "K": 97_985.0, "biomass": 56_079.0}
    result = extinction(None, r=state["r"], K=state["K"], biomass=state["biomass"], production=30_789)
    points = result.points["estimate"]
    paper.unpublished(
        "Eq. 7: r and K of South Pacific albacore",
        "1.28374; 97,985 t",
        "The catch and effort series is not printed.",
    )
    paper.figure(
        "Net production V, tonnes",
        "30,789",
        state["r"] * state["biomass"] * (1 - state["biomass"] / state["K"]),
    )
    paper.figure("Relative extinction point", "0.572", points["relative"])
    unit = "That point is one tonne over the biomass, so it changes with the unit."
    paper.figure(
        "Absolute extinction point, in the text (changes with the unit)",
        "0.000017",
        points["absolute"],
        f"The text cuts off a digit that rounds up. {unit}",
    )
    paper.figure(
        "Absolute extinction point, % in the abstract (changes with the unit)",
        "0.0018",
        100 * points["absolute"],
    )
    paper.figure("m at present, α = 1", "1.000", adaptation_index(1.0, **result.parameters))
    paper.unpublished("Figs 1 and 2", "sketches", "They have no numbers to recompute.")
    line = {"m": (result.adaptation["alpha"], result.adaptation["m"])}
    paper.plot(
        "fig-3",
        f"Fig. 3: the adaptation index. It is zero at the absolute point. {unit}",
        "α, share of today's capacity",
        "m",
        line,
        log_x=True,
    )
    return paper


def _life_table(paper: Paper) -> None:
    result = life_table(fecundity=[0, 0, 8, 15, 18, 20, 25], mortality=[0.8, 1.0])
    printed = {
        "Z = 0.8": ("0.50", [1, 0.4493, 0.2019, 0.0907, 0.0407, 0.0183, 0.0082]),
        "Z = 1": ("0.27", [1, 0.3679, 0.1353, 0.0479, 0.0183, 0.0067, 0.0025]),
    }
    for (case, (r, survival)), computed in zip(printed.items(), result.cases["r"], strict=True):
        labels = [f"age {age}" for age in range(7)]
        paper.table(
            f"Table 1, survival at {case}",
            labels,
            survival,
            result.schedule[case].to_numpy(),
            1e-4,
            "l(3) is exp(−3), 0.0498, and is printed as 0.0479.",
        )
        paper.figure(
            f"Eq. 6: r at {case}",
            r,
            computed,
            "Ours solves the Euler–Lotka sum over whole ages. The paper does not say how it took the "
            "integral.",
        )


def lake_herring() -> Paper:
    paper = Paper("Jensen, lake herring")
    _life_table(paper)
    missing = "The series for district MS-4 is not printed."
    paper.unpublished("Starting values", "4.4e6; 0.00002; 0.23", missing)
    paper.unpublished("Fitted capacity, k and q", "7e6; 0.40; 0.00002", missing)
    paper.unpublished("Yield on effort, and R²", "105.25; 0.79", missing)
    paper.unpublished("Effort on last year's yield, and R²", "0.0079; 0.62", missing)
    paper.unpublished("Figs 1, 4 and 5", "observed yields", "Those series are not printed.")
    runs = {
        g: herring(r=0.4, K=7e6, q=2e-5, g=g, effort_per_yield=0.012, horizon=60) for g in (2e-7, 5e-7, 1e-5)
    }
    logistic, lowered = runs[2e-7].models.to_dict("records")
    paper.figure("Logistic MSY, kg", "7.0e5", logistic["MSY"])
    paper.figure("Logistic effort at MSY", "10,000", logistic["Emsy"])
    paper.figure("Biomass at MSY in both models, kg", "3.5e6", lowered["Bmsy"])
    paper.figure("Eq. 10: MSY of the new model, whole kg", "518,518", math.floor(lowered["MSY"]))
    paper.figure(
        "Eq. 11: its effort at MSY",
        "9,090",
        lowered["Emsy"],
        "Eq. 11 with the paper's parameters gives ours, and MSY over q times Bmsy agrees.",
    )
    for g, row, item, published, why in (
        (2e-7, 1, "Fig. 3B: logistic, effort follows yield", "settles", ""),
        (
            2e-7,
            3,
            "Fig. 4: new model, effort follows yield",
            "cycles",
            "Eq. 13 takes the yield of the step's own year, and eq. 7 that of the year before. As "
            "printed, eq. 13 swings for decades and then {}.",
        ),
        (5e-7, 3, "Fig. 6A: g = 5e-7", "cycles", "As printed, eq. 13 swings and then {}."),
        (
            1e-5,
            3,
            "Fig. 6B: g = 1e-5",
            "cycles",
            "This g breaks the paper's condition gY < k, and eq. 13 can go negative. The fishery {}.",
        ),
    ):
        outcome = runs[g].outcomes.iloc[row]
        years = outcome["collapse_after"] if outcome["outcome"] == "collapses" else outcome["period"]
        ending = outcome["outcome"] + (
            f", to within 5% after {outcome['settles_after']:.0f} years"
            if outcome["outcome"] == "settles"
            else ""
        )
        paper.statement(
            f"{item} (period, or years to collapse)",
            published,
            years,
            outcome["outcome"] == published,
            why.format(ending),
        )
    curves = {
        model: (part["biomass"], part["yield"])
        for model, part in runs[2e-7].curves.groupby("model", sort=False)
    }
    paper.plot("fig-2", "Fig. 2: equilibrium yield of the two models.", "Biomass (kg)", "Yield (kg)", curves)
    policies = runs[2e-7].paths.query("model == 'logistic'").groupby("policy")
    ours = "The starting effort is ours."
    paper.plot(
        "fig-3",
        f"Fig. 3: simulated yield of the logistic model. {ours}",
        "Year",
        "Yield (kg)",
        {p: (t["year"], t["yield"]) for p, t in policies},
    )
    paths = {
        f"g = {g:g}": run.paths.query("model == 'herring' and policy == 'effort follows yield'")
        for g, run in runs.items()
    }
    for column in ("yield", "biomass"):
        lines = {label: (path["year"], path[column]) for label, path in paths.items()}
        paper.plot(
            f"fig-6-{column}",
            f"Figs 4 and 6: simulated {column} of the new model. {ours}",
            "Year",
            f"{column.capitalize()} (kg)",
            lines,
        )
    return paper
