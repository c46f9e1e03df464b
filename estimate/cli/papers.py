"""The commands for the five papers' analyses."""

from typing import Any

import click

import estimate
from estimate.cli.flags import command
from estimate.cli.output import deliver


def _command(name: str, function: Any, data: bool = False) -> click.Command:
    return command(function, name=name, data=data)(lambda **options: deliver(function, options))


@command(None, data=None)
def reproduce(**options: Any) -> None:
    """The papers' published figures beside ours."""
    deliver(estimate.reproduce, options)


COMMANDS = [
    _command("stress", estimate.stress_response, data=True),
    _command("herring", estimate.herring),
    _command("life-table", estimate.life_table),
    _command("extinction", estimate.extinction),
    _command("hatchery", estimate.hatchery),
    reproduce,
]
