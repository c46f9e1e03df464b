"""Write options.md from the commands' own help: python docs/options.py"""

from pathlib import Path

import click

from estimate.cli.flags import GROUPS, Flag
from estimate.cli.program import program


def _table(options: list[click.Option]) -> list[str]:
    context = click.Context(program)
    rows = [option.get_help_record(context) for option in options]
    lines = [f"| `{usage.replace('|', chr(92) + '|')}` | {text} |" for usage, text in rows]
    return ["| Option | Meaning |", "|---|---|", *lines, ""] if lines else []


def page() -> str:
    lines = ["# Options", "", "`python docs/options.py` writes this page from `estimate COMMAND --help`.", ""]
    for name, command in program.commands.items():
        options = [one for one in command.params if isinstance(one, click.Option)]
        groups = [
            title
            for title, group in GROUPS.items()
            if sum(getattr(one, "group", "") == title for one in options) > 0.8 * len(group)
        ]
        links = ", ".join(f"[{title.lower()}](#{title.lower()})" for title in groups)
        shared = f" Shared options: {links}." if links else ""
        lines += [f"## estimate {name}", "", " ".join(command.help.split()) + shared, ""]
        lines += _table([one for one in options if getattr(one, "group", "") not in groups])
    for title, group in GROUPS.items():
        lines += [f"## {title}", "", *_table([Flag(name, option) for name, option in group.items()])]
    return "\n".join(lines)


if __name__ == "__main__":
    Path(__file__).with_suffix(".md").write_text(page(), encoding="utf-8")
