import os
import shutil

# Set before NumPy loads: the tests run in several processes, whose threads would fight for the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "Agg"

import pytest
from hypothesis import HealthCheck, settings

import estimate

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def albacore():
    return estimate.load("albacore")


@pytest.fixture(scope="session")
def healthy():
    """A simulated stock that was fished down and has recovered."""
    return estimate.simulate(process_sd=0.03, observation_sd=0.08, years=45, seed=2)


@pytest.fixture(scope="session")
def collapsed():
    return estimate.simulate(pattern="one-way", intensity=3.0, process_sd=0.03, observation_sd=0.08, seed=2)


@pytest.fixture
def write(tmp_path):
    def make(text, name="stock.csv"):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / name

    return make


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not os.environ.get("CI"):  # there, a missing browser is a failure
        pytest.importorskip("playwright", reason="needs the extra 'dev'")
        if program is None:
            pytest.skip("needs Chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver, driver.chromium.launch(executable_path=program) as launched:
        yield launched
