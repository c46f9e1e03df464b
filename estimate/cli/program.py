"""The `estimate` program, and its exit status."""

import codecs
import gc
import logging
import os
import sys
from typing import Any

import click

from estimate.cli import papers, stocks
from estimate.cli.app import app
from estimate.cli.output import BAD_INPUT, INTERRUPTED, NO_ESTIMATE
from estimate.common.errors import InputError, NoEstimate, WorkerLost
from estimate.common.files import to_json
from estimate.common.mentions import worded
from estimate.common.progress import LOG
from estimate.common.words import printable
from estimate.version import __version__

_OTHER_SPELLINGS = {"standardize": "standardise"}
_TYPED = str.maketrans(
    dict.fromkeys("−–—─", "-")
    | {"≤": "<=", "≥": ">=", "∞": "inf", "×": "x", "·": "*", "²": "^2", "±": "+/-", "…": "...", "†": "+"}
    | {"α": "alpha", "Δ": "d", "σ": "sd", "Σ": "sum"}
)


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        click.echo(printable(worded(record.getMessage())), err=True)


class Program(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return super().get_command(ctx, _OTHER_SPELLINGS.get(cmd_name, cmd_name))

    def invoke(self, ctx: click.Context) -> Any:
        handler, level = _Messages(), LOG.level
        LOG.addHandler(handler)
        LOG.setLevel(logging.INFO)
        try:
            return super().invoke(ctx)
        except (InputError, WorkerLost) as error:
            LOG.error(f"Error: {error}")
            ctx.exit(BAD_INPUT if isinstance(error, InputError) else 1)
        except NoEstimate as reason:
            LOG.error(f"No estimate. {reason}")
            if ctx.meta.get("json"):
                warnings = [{"code": reason.code, "message": str(reason)}]
                click.echo(to_json({"format": 1, "converged": False, "warnings": warnings}), nl=False)
            ctx.exit(NO_ESTIMATE)
        except KeyboardInterrupt:
            if ctx.invoked_subcommand != "app":  # which is meant to end so
                LOG.error(
                    "Interrupted. Earlier output is intact, and a batch goes on from here if it is run again."
                )
            ctx.exit(INTERRUPTED)
        finally:
            LOG.removeHandler(handler)
            LOG.setLevel(level)


@click.group(
    cls=Program,
    commands=[*stocks.COMMANDS, app, *papers.COMMANDS],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="estimate")
def program() -> None:
    """Fit surplus-production models, compare estimators and write the assessment.

    DATA is a file, or a bundled name that `estimate data` lists. Start with:

        estimate assess albacore --out out

    The exit status is 0 for a result, 2 for bad input and 3 when the data admit no estimate.
    """


def _in_ascii(error: Any) -> tuple[str, int]:
    """For output in a legacy code page: our signs as they are typed, and a user's letters as escapes."""
    text = error.object[error.start : error.end].translate(_TYPED)
    return text.encode("ascii", "backslashreplace").decode(), error.end


def main() -> None:
    # The matrices are tiny, so threads only cost their start. Workers inherit this, too.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    codecs.register_error("estimate", _in_ascii)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="estimate")
    # The libraries make millions of objects that live to the end. Sweeping them takes a fifth of a short run.
    gc.set_threshold(200_000)
    try:
        program(prog_name="estimate")
    finally:
        gc.freeze()
