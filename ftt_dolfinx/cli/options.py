"""Flags made from the fields of `Settings`, so that the two cannot drift apart."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import click

from ftt_dolfinx.settings import Settings, flag

PATH = click.Path(path_type=Path)
_METAVARS = {"velocities": "HOST BODY", "mesh": "FILE", "pin": "FILE", "start": "DIR", "columns": "NAMES"}


def settings_options[F: Callable[..., Any]](names: Iterable[str]) -> Callable[[F], F]:
    """An option that is not given is None, so that it does not hide a configuration file's."""

    def decorate(command: F) -> F:
        for name in reversed(list(names)):
            field = Settings.model_fields[name]
            details: dict[str, Any] = {"default": None, "help": field.description}
            if field.annotation is bool:
                details["is_flag"] = True
            elif choices := list(_choices(field.annotation)):
                details["type"] = click.Choice(choices)
            else:
                details |= {
                    "metavar": _METAVARS.get(name, "VALUE"),
                    "nargs": 2 if name == "velocities" else 1,
                }
            if field.default and name != "velocities":
                details["help"] = f"{field.description}  [default: {field.default}]"
            command = click.option(flag(name), name, **details)(command)
        return command

    return decorate


def given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _choices(annotation: Any) -> Iterator[str]:
    if get_origin(annotation) is Literal:
        yield from get_args(annotation)
    else:
        for member in get_args(annotation):
            yield from _choices(member)
