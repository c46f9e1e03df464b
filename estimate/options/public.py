"""Making a function public: its keywords are spelt out for `help`, and parsed before it is called."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast, get_args

from estimate.options.kinds import options_of, parsed

Function = TypeVar("Function", bound=Callable[..., Any])


def public(table: type) -> Callable[[Function], Function]:
    """The function takes `**options: Unpack[table]`, and its docstring ends in a section of parameters."""

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        *own, _ = signature.parameters.values()
        names = [parameter.name for parameter in own]

        @wraps(function)
        def checked(*data: Any, **given: Any) -> Any:
            named = {name: given.pop(name) for name in names if name in given}
            return function(*data, **named, **parsed(table, given))

        lines = [inspect.cleandoc(function.__doc__ or "")]
        for name, option in options_of(table).items():
            kind = get_args(table.__annotations__[name])[0]
            own.append(
                inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind | None)
            )
            choices = (
                "" if isinstance(option.shell, str | type | None) else f" : one of {', '.join(option.shell)}"
            )
            lines += [name + choices, f"    {option.help}"]
        checked.__doc__ = "\n".join(lines)
        vars(checked).update(__signature__=signature.replace(parameters=own), keywords=table)
        return cast(Function, checked)

    return decorate
