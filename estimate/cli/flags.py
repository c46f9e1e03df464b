"""A command's flags, made from the keywords of its public function.

None has a default here: an option that is not given is not passed on, and the API's own default holds.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import click

from estimate.common.mentions import NEGATED, flag, worded
from estimate.options import tables
from estimate.options.kinds import Option, anything, options_of, switch

# What most users need. `--help` puts these first, in this order.
FIRST = (
    "out",
    "factors",
    "covariates",
    "resilience",
    "past_fishing",
    "index",
    "catch",
    "stock",
    "scenarios",
    "previous",
    "operating_models",
    "formats",
    "method",
)
SHOWING = {
    "json": switch("Print one JSON document."),
    "full": switch("Print every table, such as the residuals."),
}
REPORT = {"out": anything("FOLDER", "Write a report, its figures and their numbers here.")} | options_of(
    tables.FormatOptions
)
GROUPS = {
    "Reading": options_of(tables.ReadingOptions),
    "Fitting": options_of(tables.ModelOptions),
    "Projecting": options_of(tables.OutlookOptions),
    "Output": SHOWING,
}


def _pairs(ctx: click.Context, parameter: Any, values: Sequence[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in values:
        name, equals, value = (part.strip() for part in text.rpartition("="))
        if not (name and equals and value):
            raise click.BadParameter(f"'{text}' is not of the form {parameter.metavar}.")
        if name in found:
            raise click.BadParameter(f"{name} is given twice.")
        found[name] = value
    return found


def _once(ctx: click.Context, parameter: Any, values: Sequence[Any]) -> Any:
    """click itself would keep the last value and drop the others without a word."""
    if len(set(values)) > 1:
        raise click.BadParameter(f"it takes one value, and was given {len(values)}.")
    return values[0] if values else None


def _data(required: bool) -> click.Argument:
    def unpack(ctx: click.Context, parameter: Any, values: Sequence[str]) -> Any:
        return values[0] if len(values) == 1 else list(values) or None

    return click.Argument(
        ["data"], nargs=-1, required=required, callback=unpack, metavar="DATA" if required else "[DATA]"
    )


class Flag(click.Option):
    def __init__(self, name: str, option: Option) -> None:
        kind = option.shell
        how: dict[str, Any] = {"multiple": True, "callback": None if option.repeats else _once}
        if kind is bool:
            how = {"is_flag": True}
        elif isinstance(kind, str):
            how |= {"metavar": kind} | ({"callback": _pairs} if "=" in kind else {})
        else:
            how["type"] = kind if isinstance(kind, type) else click.Choice(list(kind))
        description = worded(option.help) + (" Repeatable." if option.repeats else "")
        super().__init__([flag(name), name], help=description, **how)
        self.group = next((title for title, group in GROUPS.items() if group.get(name) is option), "")


class Command(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[Any]] = {title: [] for title in ("Most used", "More options", *GROUPS)}
        for one in self.get_params(ctx):
            title = "Most used" if one.name in FIRST else getattr(one, "group", "Output") or "More options"
            groups[title] += [one] if isinstance(one, click.Option) else []
        groups["Most used"].sort(key=lambda one: FIRST.index(one.name))
        for title, options in groups.items():
            if options:
                with formatter.section(title):
                    formatter.write_dl([one.get_help_record(ctx) for one in options])


def command(
    public: Any, more: Mapping[str, Option] = REPORT, name: str = "", data: bool | None = True
) -> Callable[[Callable[..., Any]], click.Command]:
    """`more` are options beside the function's keywords.

    `data` is False if optional, and None if unwanted.
    """
    options = options_of(public.keywords) if hasattr(public, "keywords") else {}
    if "method" in options:  # one fit runs in one process, which is within any --jobs
        options = options | {"jobs": options_of(tables.WorkerOptions)["jobs"]}

    def make(function: Callable[..., Any]) -> click.Command:
        def run(**values: Any) -> None:
            click.get_current_context().meta["json"] = values["json"]
            given = {
                k: v for k, v in values.items() if v is not None and v is not False and v not in ((), {})
            }
            function(**given | {name: False for name in NEGATED if name in given})

        flags: list[click.Parameter] = [
            Flag(k, v) for k, v in {**more, **options, **SHOWING}.items() if v.shell
        ]
        summary = function.__doc__ or public.__doc__.split("\n")[0]
        arguments = [] if data is None else [_data(data)]
        return Command(name or function.__name__, callback=run, params=[*arguments, *flags], help=summary)

    return make
