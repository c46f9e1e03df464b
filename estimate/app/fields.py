"""The page's questions. Each option of `assess` has one, so that no setting can apply unseen."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from estimate.inference import CATCH_ONLY, ENSEMBLE, LEAST_SQUARES, OLS, STATE_SPACE
from estimate.models.settings import PAST_FISHING, RESILIENCE
from estimate.options.kinds import Option, options_of
from estimate.options.tables import METHODS, SECTIONS, AssessOptions

OPTIONS = options_of(AssessOptions)
# The kinds of control.
TEXT = "text"
LINES = "lines"
SELECT = "select"
BOXES = "boxes"
# The places on the page. The last three are folds, and these are their titles.
DATA = "data"
TRIPS = "trips"
ASSUME = "assume"
RESULT = "result"
ABOUT_FILE = "More about the file"
MORE = "More assumptions"
SPECIALIST = "All other settings"
FOLDS = (ABOUT_FILE, MORE, SPECIALIST)
# The name of an answer about one index, or about one column, starts with one of these.
TIMING = "timing:"
ROLE = "role:"

YES_OR_NO = {"yes": "Yes", "no": "No"}
UNKNOWN = "I don't know"
# These come as files, or have a control for each index or column, or do not apply to a page.
_WITHOUT_FIELD = ("previous", "life_table", "timing", "roles", "formats", "jobs")
_DEPLETIONS = {
    "beta(18,2)": "Close to unfished",
    "range(0.35,0.7)": "About half of unfished",
    "range(0.1,0.35)": "Heavily depleted",
}
_METHODS = {
    ENSEMBLE: "Ensemble: several state-space fits",
    STATE_SPACE: "State-space: one fit",
    CATCH_ONLY: "Catches alone: catch-only",
    LEAST_SQUARES: "Least squares: nls",
    OLS: "Regression for an experiment: ols",
}


@dataclass(frozen=True)
class Field:
    """One question, and the control that takes its answer."""

    name: str
    title: str  # by which messages refer to it
    hint: str
    place: str
    control: str = TEXT
    choices: Mapping[str, str] = field(default_factory=dict)  # the words for each value
    blank: str = "The default"  # the words for no answer
    needs_years: bool = False  # it is not asked of an experiment
    is_only_shown_if_set: bool = False  # the roles of the columns say the same


def _select(
    name: str, title: str, hint: str, place: str, choices: Mapping[str, str], blank: str = "The default"
) -> Field:
    return Field(name, title, hint, place, SELECT, choices, blank, needs_years=place in (ASSUME, MORE))


def _names_columns(name: str, title: str, control: str) -> Field:
    """Return the field of an option that a settings file may give in place of a role."""
    return Field(name, title, "", DATA, control, blank="As the roles say", is_only_shown_if_set=True)


def _from_option(name: str, option: Option) -> Field:
    """Return the field of a seldom used option, in the words of its help."""
    title = name.replace("_", " ").capitalize()
    if option.shell is bool:
        return Field(name, title, option.help, SPECIALIST, SELECT, YES_OR_NO)
    if not isinstance(option.shell, str | type):
        return Field(name, title, option.help, SPECIALIST, SELECT, {word: word for word in option.shell})
    form = f" Write {option.shell}, with semicolons between several." if option.repeats else ""
    form = " Put semicolons between several." if option.shell == "LIST" else form
    return Field(name, title, option.help + form, SPECIALIST)


_OF_DATA = [
    _select("sheet", "Sheet", "Which sheet holds the catches?", DATA, {}, "As the workbook suggests"),
    Field("joined_sheets", "Further sheets", "To join to it on the year", DATA, BOXES),
    _select("stock", "Stock", "Which stock is to be assessed?", DATA, {}, "Choose one"),
    Field("index", "Indices to use", "With none ticked, all are used.", DATA, BOXES),
    _names_columns("catch", "Columns of catch", BOXES),
    _names_columns("year", "Column of years", SELECT),
    _names_columns("effort", "Column of effort", SELECT),
    _names_columns("se", "Columns of errors", TEXT),
    _names_columns("stock_column", "Column of stocks", SELECT),
    _names_columns("fishing", "Column of fishing rates", SELECT),
    _names_columns("removed", "Column of shares removed", SELECT),
    _names_columns("abundance", "Column of abundance", SELECT),
    _names_columns("yields", "Column of yields", SELECT),
    Field("factors", "Factors", "Labels to standardise for, such as the vessel or the area", TRIPS, BOXES),
    Field("covariates", "Covariates", "Numbers to standardise for, such as the depth", TRIPS, BOXES),
    _select(
        "family",
        "Family",
        "How does the catch of a trip vary?",
        TRIPS,
        {name: name for name in OPTIONS["family"].shell},
        "As the catches suggest",
    ),
    _select("vessel", "Vessel", "Which column names the vessels?", TRIPS, {}, "As the headers say"),
    Field("years", "Years to use", "Such as 1970:2020, or 1985:", ABOUT_FILE, needs_years=True),
    _select(
        "decimal", "Decimal mark", "", ABOUT_FILE, {"point": "Point", "comma": "Comma"}, "As the file shows"
    ),
    Field("encoding", "Encoding", "Such as cp1251", ABOUT_FILE),
    _select(
        "sum_records", "Add up records", "Sum trips or months to years", ABOUT_FILE, {"yes": "Yes"}, "No"
    ),
    _select(
        "stress",
        "Stress",
        "Which column is a stress?",
        ABOUT_FILE,
        {"catch": "The catch"},
        "As the roles say",
    ),
]
_OF_ASSUMPTIONS = [
    _select(
        "resilience",
        "Resilience",
        "How fast can the species rebuild?",
        ASSUME,
        {
            name: f"{name.replace('-', ' ').capitalize()}: r of {low}–{high}"
            for name, (low, high) in RESILIENCE.items()
        },
        UNKNOWN,
    ),
    _select(
        "initial_depletion",
        "Initial depletion",
        "How large was the stock in the first year?",
        ASSUME,
        _DEPLETIONS,
        UNKNOWN,
    ),
    _select(
        "past_fishing",
        "Past fishing",
        "How hard was it fished over these years?",
        ASSUME,
        {word: f"{word.capitalize()}: about {ratio:g} times Fmsy" for word, ratio in PAST_FISHING.items()},
        UNKNOWN,
    ),
    Field(
        "model",
        "Curve",
        "Which model of production?",
        ASSUME,
        SELECT,
        {
            "schaefer": "Schaefer: most yield at half of unfished",
            "fox": "Fox: most yield at 37% of unfished",
            "pella-tomlinson": "Pella–Tomlinson: the shape is estimated",
        },
        "The usual one for such data",
    ),
    Field(
        "method",
        "Method",
        "How is it to be fitted?",
        ASSUME,
        SELECT,
        _METHODS | {name: name.capitalize() for name in METHODS if name not in _METHODS},
        "The usual one for such data",
    ),
    _select(
        "dynamics",
        "Dynamics",
        "In what steps does time pass?",
        ASSUME,
        {
            "discrete": "Yearly steps",
            "continuous": "Continuous: as in ASPIC",
            "spict": "SPiCT's model: with seasons",
        },
        "The usual ones: yearly",
    ),
    _select(
        "final_depletion",
        "Final depletion",
        "How large is the stock now? Say so only from other evidence.",
        MORE,
        _DEPLETIONS,
        UNKNOWN,
    ),
    _select(
        "errors",
        "Outliers",
        "Does the index have outliers?",
        MORE,
        {"student-t": "Yes: Student-t errors", "normal": "No: normal errors"},
        UNKNOWN,
    ),
    Field(
        "stress_mode",
        "Mode of stress",
        "What does a stress act on?",
        MORE,
        SELECT,
        {"mass-balance": "Deaths: mass-balance", "growth": "Growth: r", "capacity": "Capacity: K"},
        "Whichever fits best",
    ),
    Field("catch_cv", "CV of the catch", "Such as 0.1", MORE, needs_years=True),
    Field(
        "interim_catch", "Interim catch", "The yearly catch until the advice starts", MORE, needs_years=True
    ),
    Field("advice_year", "Advice year", "The first year of advice", MORE, needs_years=True),
    Field("previous_advice", "Last advice", "The last advised catch, if any", MORE, needs_years=True),
    Field(
        "scenarios",
        "Harvest control rules",
        "Such as ices; fmsy=0.75. The first gives the advice.",
        MORE,
        needs_years=True,
    ),
    Field("priors", "Other priors", "Such as K=range(100,900); r=lognormal(0.3,0.5)", MORE),
    Field("try_catch", "Try a yearly catch", "", RESULT, needs_years=True),
    _select("calibration", "Calibration", "Include what assessed stocks teach?", SPECIALIST, YES_OR_NO),
    Field(
        "sections", "Further sections", "Of the report", SPECIALIST, BOXES, {name: name for name in SECTIONS}
    ),
    Field(
        "runs", "Further runs", 'Tables in TOML, such as [fox] and below it model = "fox"', SPECIALIST, LINES
    ),
]
FIELDS = {question.name: question for question in (*_OF_DATA, *_OF_ASSUMPTIONS)}
FIELDS |= {
    name: _from_option(name, option)
    for name, option in sorted(OPTIONS.items())
    if name not in (*FIELDS, *_WITHOUT_FIELD) and not option.stands_for
}


def timing_field(index: str) -> Field:
    """Return the question on when an index is taken."""
    choices = {"0": "At the start", "0.5": "In the middle, or all year", "1": "At the end"}
    hint = "When in the year is it taken?"
    return _select(
        TIMING + index, f"Timing of {index}", hint, ASSUME, choices, "As in the file, or at the start"
    )


def field_named(name: str) -> Field:
    """Return the field that takes the answer of this name."""
    return timing_field(name.removeprefix(TIMING)) if name.startswith(TIMING) else FIELDS[name]


def place_of(name: str) -> str:
    """Return the place on the page of the answer of this name."""
    return DATA if name.startswith(ROLE) else field_named(name).place
