"""The preview shows the roles that the loader uses: to state them all changes nothing."""

from dataclasses import replace

import pytest
from helpers import FAULTS, MESSY, real

import estimate
from estimate.readers.preview import preview

JOINED = [
    ("species_catch.csv", "species_effort.csv"),
    ("split_catch.csv", "split_effort.csv"),
    ("stacked_catch.csv", "stacked_cpue.csv"),
    ("quarterly_catch.csv", "quarterly_survey.csv"),
    ("landings.csv", "sampled_trips.csv"),
]
SOURCES = [[path] for path in sorted([*FAULTS.iterdir(), *MESSY.iterdir()])]
SOURCES += [[FAULTS / name for name in names] for names in JOINED] + [["daphnia"], ["guppy"]]


def shown(found):
    roles = {column.address: ":".join(filter(None, (column.role, column.of))) for column in found.columns}
    return {name: role for name, role in roles.items() if role != "stress"}


def fitted_values(data):
    """The data as a table, less the spare columns of a stock, which no fit uses."""
    if isinstance(data, estimate.Stock):
        data = replace(data, covariates={})
    return data.to_frame()


def test_stating_the_roles_on_show_gives_the_same_data():
    compared = 0
    for sources in SOURCES:
        roles = shown(preview(sources, {}))  # which raises no error, even for a file that is refused
        try:
            unasked = estimate.load(sources)
        except estimate.InputError:
            continue
        assert fitted_values(estimate.load(sources, roles=roles)).equals(fitted_values(unasked)), sources
        compared += 1
    assert compared > 30


def test_a_long_table_lists_its_series():
    found = preview([FAULTS / "stacked_catch.csv", FAULTS / "stacked_cpue.csv"], {})
    stock = estimate.load([FAULTS / "stacked_catch.csv", FAULTS / "stacked_cpue.csv"])
    assert found.indices == [index.name for index in stock.indices]
    assert len(found.tables[1].with_role("series")) == 1


def test_a_peers_format_has_indices_and_no_columns():
    found = preview([real("spict/mako.txt")], {})
    assert (found.indices, found.tables) == (["fleet 2", "fleet 3"], [])


def test_roles_reach_the_trips_beside_the_landings():
    sources = [FAULTS / "landings.csv", FAULTS / "sampled_trips.csv"]

    def index(**options):
        return estimate.assess(sources, factors="vessel", **options).fit.data.to_frame().to_csv()

    assert index(roles={"area": "unused", "sampled_trips:year": "year", "month": "effort"}) == index(
        effort="month"
    )
    with pytest.raises(estimate.InputError, match="holds trips, so 'area' cannot have the role cv"):
        index(roles={"area": "cv"})
    with pytest.raises(estimate.InputError, match="only one column can have the role effort"):
        index(roles={"month": "effort"}, effort="effort_days")


def test_naming_a_long_tables_values_does_not_undo_the_choice_of_its_series():
    sources = [FAULTS / "stacked_catch.csv", FAULTS / "stacked_cpue.csv"]
    stock = estimate.load(sources, roles={"obs": "index"}, index="index 2")
    assert [index.name for index in stock.indices] == ["index 2"]
