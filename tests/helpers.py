"""What several test files need."""

import json
import os
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from estimate.cli.program import program

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared" / "data"
FAULTS = ROOT / "tests" / "readers" / "faults"
MESSY = ROOT / "tests" / "readers" / "messy"


def real(name):
    """The path of a third-party file; a bundled name is passed through."""
    if "/" not in name:
        return name
    if not (SHARED / name).is_file():
        if os.environ.get("CI"):  # the comparisons with ASPIC and SPiCT must not pass by being skipped
            pytest.fail(f"{name} is missing from ../shared/data, which CI needs")
        pytest.skip(f"{name} is third-party data, and ../shared/data is absent")
    return SHARED / name


def run(line, *more, **options):
    """Run a command in this process. An exception that a user would see as a traceback fails the test."""
    return CliRunner().invoke(
        program, [*shlex.split(line), *map(str, more)], catch_exceptions=False, **options
    )


def strict(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def codes(fit):
    return {caution.code for caution in fit.warnings}


def values(fit, *names):
    return [fit.value(name) for name in names]


def with_index(stock, series, place=0, **changes):
    indices = list(stock.indices)
    indices[place] = replace(indices[place], values=series, **changes)
    return stock.with_indices(indices)


def schaefer(r, K, catch, start=1.0):
    """Biomass by a plain loop, as a check that shares no code with the package."""
    biomass = [start * K]
    for taken in catch:
        biomass.append(biomass[-1] + r * biomass[-1] * (1 - biomass[-1] / K) - taken)
    return np.array(biomass)


def settled(page, place="content"):
    """Wait until the app in a browser has answered every action and done its work. Return a part's text."""
    page.locator("html:not(.sending) main:not([data-busy])").wait_for(state="attached")
    return page.locator(f"#{place}").inner_text()
