"""Libraries that only an optional extra installs."""

import importlib
import warnings
from typing import Any

from estimate.errors import InputError


def optional(module: str, extra: str, purpose: str) -> Any:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the extra '{extra}' ({error}). In the project's folder, run: pip install "
            f'".[{extra}]"'
        ) from None


def bayes_library(module: str) -> Any:
    return optional(module, "bayes", "--method bayes")
