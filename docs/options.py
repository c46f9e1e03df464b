"""Write options.md from the commands' own help: python docs/options.py"""

from pathlib import Path

import click

from estimate.cli import flags
from estimate.cli.program import program

SHARED = {
    "Reading": flags.READING,
    "Fitting": flags.FITTING,
    "Projecting": flags.PROJECTING,
    "Output": flags.SHOWING,
}


def _table(options: list[click.Option]) -> list[str]:
    context = click.Context(program)
    rows = [option.get_help_record(context) for option in options]
    lines = [f"| `{usage.replace('|', chr(92) + '|')}` | {text} |" for usage, text in rows]
    return ["| Option | Meaning |", "|---|---|", *lines, ""] if lines else []


def page() -> str:
    lines = ["# Options", "", "`python docs/options.py` writes this page from `estimate COMMAND --help`.", ""]
    for name, command in program.commands.items():
        groups = [
            title
            for title, group in SHARED.items()
            if sum(one in command.params for one in group) > 0.8 * len(group)
        ]
        shared = [one for title in groups for one in SHARED[title]]
        links = ", ".join(f"[{title.lower()}](#{title.lower()})" for title in groups)
        lines += [f"## estimate {name}", "", f"{' '.join(command.help.split())} Shared options: {links}.", ""]
        lines += _table(
            [one for one in command.params if isinstance(one, click.Option) and one not in shared]
        )
    for title, group in SHARED.items():
        lines += [f"## {title}", "", *_table(group)]
    return "\n".join(lines)


if __name__ == "__main__":
    Path(__file__).with_suffix(".md").write_text(page(), encoding="utf-8")
