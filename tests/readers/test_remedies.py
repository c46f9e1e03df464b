"""Every refusal of a reader that suggests an option: the refusal, and then the remedy on the same input."""

import ast
import io
import traceback

import numpy as np
import pandas as pd
import pytest
import rdata
import rdata.unparser
from helpers import ROOT, run

import estimate
from estimate import InputError
from estimate.data import limits


def table(header, *extra, years=(2001, 2002, 2003, 2004)):
    """Years, and then as many of a catch, an index and the extra columns as the header has room for."""
    columns = [years, (120, 150, 170, 140), (9.1, 8.2, 6.9, 6.1), *extra][: header.count(",") + 1]
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


def book(*sheets):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer) as writer:
        for name in sheets:
            pd.read_csv(io.StringIO(GOOD)).to_excel(writer, sheet_name=name, index=False)
    return buffer.getvalue()


def r_lists(*names):
    years = np.arange(2001.0, 2005)
    lists = {name: dict.fromkeys(["timeC", "obsC", "timeI", "obsI"], years) for name in names}
    return rdata.unparser.unparse_data(
        rdata.conversion.convert_python_to_r_data(lists, file_type="rda"), file_type="rda"
    )


GOOD, MORE, TWICE = table("year,catch,cpue"), (31, 22, 28, 17), (2001, 2002, 2001, 2002)
SMALL = (0.2, 0.25, 0.2, 0.3)
LAB = "{},stress,{}\n{},0,100\n0.4,0,80\n0.1,5,70\n0.4,5,50"
MANY = range(limits.INDICES + 1)
# The files, the options that are refused, and the options that the message leads to.
CASES = [
    ([r_lists("a", "b")], {}, {"stock": "b"}),
    ([table("year,catch"), book("se")], {}, {"index": "cpue"}),
    ([GOOD.replace(",150,", ",,")], {}, {"catch_gaps": True}),
    ([table("year,catch,cpue,kept", MORE).replace(",1", ",-1")], {}, {"catch": "kept"}),
    (["year,catch,cpue,fuel\n2001,5,0,3\n2002,6,0,4"], {}, {"effort": "fuel"}),
    ([table("when,catch,cpue", years=(1, 2, 3, 4))], {}, {"year": "when"}),
    ([table("year,kept,cpue")], {}, {"catch": "kept"}),
    ([table("year,catch a,cpue,catch b", MORE)], {}, {"catch": ["catch a", "catch b"]}),
    (
        [table("year,catch,cpue,temp,x", MORE, MORE)],
        {"se": {"temp": "x"}},
        {"se": {"temp": "x"}, "index": "temp"},
    ),
    ([table("year,catch,days,hooks", MORE)], {}, {"effort": "hooks"}),
    ([GOOD], {"encoding": "klingon"}, {}),
    ([book("a")], {"encoding": "utf-8"}, {}),
    ([GOOD], {"sheet": "a"}, {}),
    ([book("a", "b")], {}, {"sheet": "b"}),
    ([LAB.format("removed", "abundance", 0.1)], {"fishing": "1", "removed": "1"}, {"removed": "1"}),
    ([LAB.format("removed", "abundance", 1.5)], {}, {"fishing": "removed"}),
    (["fishing,abundance,size\n0,0,9\n0.2,0,7\n0.4,0,5"], {}, {"abundance": "size"}),
    ([LAB.format("fishing", "size", 0.1)], {"fishing": "fishing"}, {"abundance": "size"}),
    (["fishing,dose,radiation,abundance\n0,1,2,9\n0.2,2,1,7"], {}, {"stress": "dose"}),
    (
        [table("year,catch," + ",".join(f"cpue {n}" for n in MANY), *[MORE] * len(MANY))],
        {},
        {"index": "cpue 3"},
    ),
    ([table("year,catch,temp,cpue", (-1, -2, -3, 5))], {}, {"index": "cpue"}),
    ([table("year,catch,a,w,z", (8, 7, 6, 5), (19, 20, 21, 22))], {}, {"index": "a"}),
    ([table("year,catch,a,w", (13.2, 18.3, 24.6, 23.0))], {}, {"index": "a"}),
    (
        [table("year,catch,cpue,bay", "aabb", years=TWICE)],
        {"stock": "a"},
        {"stock": "a", "stock_column": "bay"},
    ),
    ([table("year,catch,cpue,bay", "aabb", years=TWICE)], {}, {"stock": "a", "stock_column": "bay"}),
    ([table("year,catch,cpue", years=TWICE)], {}, {"sum_records": True}),
    ([table("year,catch", years=TWICE), "year,cpue\n2001,5\n2002,4"], {}, {"sum_records": True}),
    ([table("year,catch,cpue,stock", "aabb", years=TWICE)], {}, {"stock": "b"}),
    ([table("year,catch,cpue,stock", "aabb", years=TWICE), table("year,survey")], {}, {"stock": "b"}),
    ([GOOD], {"years": "2001"}, {"years": "2001:2003"}),
    ([GOOD], {"years": "2003:2001"}, {"years": "2001:2003"}),
    ([GOOD], {"years": "1990:1995"}, {"years": "2001:2004"}),
    ([GOOD + "\n2005,90,"], {"years": "2005:"}, {"years": "2003:"}),
    ([table("year,catch,temp")], {}, {"index": "temp"}),
    ([table("year,catch"), table("year,temp")], {}, {"effort": "temp"}),
    ([table("year,catch"), table("year,temp")], {}, {"index": "temp"}),
    (["year;catch;cpue\n2001;1,250;5\n2002;1,310;4"], {}, {"decimal": "comma"}),
    (
        [GOOD],
        {"fishing": "catch", "abundance": "cpue", "years": "2001:"},
        {"fishing": "catch", "abundance": "cpue"},
    ),
    ([table("year,catch,cpue,kept", MORE)], {"roles": {"kept": "catch"}}, {"catch": ["catch", "kept"]}),
    ([table("year,catch,cpue,kept", MORE)], {"roles": {"catch": "unused"}}, {"catch": "kept"}),
    ([table("year,catch,cpue,LL_1,dive", MORE, (3, 4, 2, 2.5))], {}, {"roles": {"dive": "index"}}),
    ([table("year,catch,cpue1,se1,cpue2,x", SMALL, MORE, SMALL)], {}, {"se": {"cpue2": "x"}}),
    (
        [table("year,catch,cpue1,se1,cpue2,se2", (1, 1.2, 1.1, 0.9), (2, 3, 2.5, 2), SMALL)],
        {},
        {"roles": {"se1": "se"}},
    ),
    (
        [table("year,catch,cpue,part", (1, 1, 2, 2), years=TWICE)],
        {"roles": {"part": "season"}, "sum_records": True},
        {"roles": {"part": "season"}},
    ),
    (
        [table("year,catch"), table("year,catch a,catch b,days", MORE)],
        {},
        {"roles": {"catch a": "sampled-catch"}},
    ),
    ([table("year,catch,days"), table("year,hooks")], {}, {"effort": "hooks"}),
    ([table("year,cod,hake"), table("year,cod,hake")], {"catch": "cod"}, {"catch": "cod", "index": "cod"}),
    (
        [table("year,catch"), "year,ship,cpue\n2001.2,1,5\n2001.7,2,9\n2002.2,1,4\n2002.7,2,8"],
        {},
        {"roles": {"ship": "series"}},
    ),
    (
        [table("year,value,x,what", "aabb", years=TWICE)],
        {"roles": {"what": "series", "x": "unused"}},
        {"roles": {"what": "series", "x": "unused"}, "catch": "a"},
    ),
    ([table("year,catch"), table("year,hake,days")], {}, {"roles": {"hake": "sampled-catch"}}),
    (
        [table("year,catch"), table("year,biomass,abundance,survey", "aabb", years=TWICE)],
        {},
        {"index": "biomass"},
    ),
    (
        [table("year,catch"), table("year,cpue"), "year,cpue\n2001,1.2\n2002,1.1\n2003,0.8\n2004,0.9"],
        {},
        {"roles": {"part2:2": "index"}},
    ),
    ([GOOD, table("year,x,cpue")], {"index": "cpue"}, {"index": "part1:cpue"}),
]


def trips(header, *extra):
    """Eight trips in two years, with as many of the extra columns as are given."""
    columns = [(2001, 2002) * 4, (12.5, 15, 17, 14, 9, 8, 11, 16), *(column * 2 for column in extra)]
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


DAYS = ("2001-01-20", "2002-01-20", "2001-05-20", "2002-05-20")
LOGBOOK_CASES = [
    ([trips("year,kept")], {}, {"catch": "kept"}),
    ([trips("year,catch,bay", "aabb")], {"covariates": "bay"}, {"factors": "bay"}),
    ([trips("year,catch,days,hooks", MORE, MORE)], {}, {"effort": "hooks"}),
    (
        [trips("year,cpue,days", MORE)],
        {"index": "cpue", "effort": "days"},
        {"effort": "days", "catch": "cpue"},
    ),
    ([trips("when,catch").replace("200", "")], {}, {"year": "when"}),
    ([trips("year,catch,species", "aabb")], {}, {"stock": "a"}),
    ([trips("year,catch,bay", "aabb")], {"stock": "a"}, {"stock": "a", "stock_column": "bay"}),
    (
        [trips("year,catch,left,back", DAYS, DAYS)],
        {"factors": "month", "year": "year"},
        {"factors": "month", "year": "back"},
    ),
]
READ_BY = [(estimate.load, *case) for case in CASES] + [
    (estimate.standardise, *case) for case in LOGBOOK_CASES
]


def refusal(write, read, files, options):
    paths = [write(content, f"part{number}.csv") for number, content in enumerate(files)]
    with pytest.raises(InputError) as caught:
        read(paths, **options)
    return paths, caught.value


@pytest.mark.parametrize("case", range(len(READ_BY)))
def test_the_remedy_is_named_and_works(write, case):
    read, files, wrong, right = READ_BY[case]
    paths, error = refusal(write, read, files, wrong)
    changed = {name for name in {*wrong, *right} if wrong.get(name) != right.get(name)}
    assert [name for name in changed if f"`{name}" in str(error)]
    assert read(paths, **right).notes


def test_no_such_message_lacks_a_case(write):
    reached = set()
    for read, files, wrong, _ in READ_BY:
        last = traceback.extract_tb(refusal(write, read, files, wrong)[1].__traceback__)[-1]
        reached.add((last.filename.rsplit("/", 1)[-1], last.lineno))
    suggesting = {
        (path.name, node.lineno)
        for path in (ROOT / "estimate" / "readers").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Raise) and "option(" in ast.unparse(node)
    }
    assert suggesting - reached == set()


@pytest.mark.parametrize(
    ("line", "advice", "remedy"),
    [
        (
            "fit albacore --method equilibrium --model pella-tomlinson",
            "--method nls",
            "fit albacore --method nls --model pella-tomlinson",
        ),
        ("fit albacore --method equilibrium", "--method state-space", "fit albacore --method state-space"),
        ("fit albacore", "--resilience", "fit albacore --method state-space --resilience low"),
        (
            "fit albacore --fix n=3",
            "--model pella-tomlinson",
            "fit albacore --fix n=3 --model pella-tomlinson",
        ),
        (
            "fit daphnia --method ols --stress-mode growth",
            "--method nls",
            "fit daphnia --method nls --stress-mode growth",
        ),
        ("fit newborn-removal --method nls", "--method ols", "fit newborn-removal --method ols"),
        (
            "project albacore --method equilibrium",
            "--method state-space",
            "project albacore --method state-space",
        ),
        ("project albacore --method nls", "--process-sd", "project albacore --method nls --process-sd 0.1"),
        ("extinction albacore --model fox", "--method wang", "extinction albacore --method wang"),
    ],
)
def test_the_remedies_of_the_methods(line, advice, remedy):
    assert advice in " ".join(run(line).output.split())
    assert run(remedy).exit_code == 0
