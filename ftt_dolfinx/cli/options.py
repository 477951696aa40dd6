"""Flags made from the fields of `Settings`, so that the two cannot drift apart."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import click

from ftt_dolfinx.cli.display import say, warn
from ftt_dolfinx.settings import MOST_CONTOURS, READING_FIELDS, Settings, flag, reading_options

PATH = click.Path(path_type=Path)
_VELOCITY = re.compile(r"auto|[\d.]+(e[-+]?\d+)?", re.IGNORECASE)
_LISTS = {"velocities": 2, "contours": 1}  # and the least number of values in each
_TEXT_LISTS = ("exclude", "names", "classes")
_EVERYDAY = (
    *(
        "out",
        "config",
        "title",
        "about",
        "names",
        "classes",
        "boreholes",
        "contours",
        "materials",
        "velocities",
    ),
    *("void", "frequency", "error", "exclude", "offsets", "positions", "crs", "colour_limits", "rays"),
    *("overwrite", "resume", "quiet", "help"),
)
_OF_METHOD = (
    *("method", "start", "cells", "refinement", "sigma", "gamma", "interface_width", "scheme", "optimizer"),
    *("max_evaluations", "loss", "ensemble", "seed", "series"),
)
_METAVARS = {
    "velocities": "HOST BODY [MORE]",
    "water_level": "Z",
    "frequency": "auto|rays|VALUE",
    "mesh": "FILE",
    "pin": "FILE",
    "boreholes": "FILE",
    "positions": "FILE",
    "contours": "VELOCITY...",
    "exclude": "SPEC...",
    "offsets": "LEAST MOST",
    "names": "TEXT...",
    "classes": "NAME=VELOCITY...",
    "colour_limits": "LOW HIGH",
    "title": "TEXT",
    "about": "TEXT",
    "gravity": "FILE",
    "density_contrast": "KG_M3",
    "start": "DIR",
    "columns": "NAMES",
    "stations": "FILE",
    "receiver_stations": "FILE",
    "well_spacing": "METRES",
    "topography": "FILE",
    "crs": "CODE",
}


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
                details["metavar"] = _METAVARS.get(name, "VALUE")
            if name == "velocities":
                details["callback"] = lambda _, __, words: words and words.split()
            if name == "contours":
                details |= {"multiple": True, "callback": lambda _, __, lists: _all_contours(lists)}
            if name in ("offsets", "colour_limits"):
                details["nargs"] = 2
            if name in ("about", *_TEXT_LISTS):
                details |= {"multiple": True, "callback": lambda _, __, lines: lines or None}
            if field.default and name != "velocities":
                details["help"] = f"{field.description}  [default: {field.default}]"
            command = click.option(flag(name), name, **details)(command)
        return command

    return decorate


def _all_contours(lists: tuple[str, ...]) -> list[str] | None:
    """The velocities of every `--contours`, of which each gives its own as one word."""
    velocities = list(dict.fromkeys(" ".join(lists).split()))
    if len(lists) > 1 and len(velocities) > MOST_CONTOURS:
        warn(f"--contours takes {MOST_CONTOURS} velocities in all, so only the last --contours is used.")
        return lists[-1].split()
    return velocities or None


class NamesRepeats(click.Command):
    """A command that warns of an option which is given twice, as Click keeps only its last value."""

    def parse_args(self, context: click.Context, words: list[str]) -> list[str]:
        values, _, met = self.make_parser(context).parse_args(list(words))
        for option, count in Counter(met).items():
            if count > 1 and isinstance(option, click.Option) and not (option.multiple or option.is_flag):
                last = values[str(option.name)]
                shown = last if isinstance(last, str) else " ".join(last)
                warn(f"{option.opts[0]} was given {count} times, and only the last is used: {shown}.")
        return super().parse_args(context, words)


class TakesLists(NamesRepeats):
    """A command with options that take any number of values, which Click lacks. A file's name ends a list."""

    def parse_args(self, context: click.Context, words: list[str]) -> list[str]:
        return super().parse_args(context, _with_numbers_joined(list(_with_flags_repeated(words))))


class Inverts(TakesLists):
    """A command with all the options of an inversion. Its help puts the everyday ones first."""

    def format_options(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        records = {each.name: each.get_help_record(context) for each in self.get_params(context)}
        groups = {
            "Everyday options": _EVERYDAY,
            "How the files are read": READING_FIELDS,
            "More that you may know of the ground and the picks": tuple(
                name for name in records if name not in (*_EVERYDAY, *READING_FIELDS, *_OF_METHOD)
            ),
            "The method": _OF_METHOD,
        }
        for title, names in groups.items():
            with formatter.section(title):
                formatter.write_dl([record for name in names if (record := records.get(name))])


def _with_flags_repeated(words: list[str]) -> Iterator[str]:
    """The words, with a list's flag before each further text of that list."""
    listing = None
    for previous, word in pairwise(["", *words]):
        if word.startswith("-"):
            listing = next((each for each in map(flag, _TEXT_LISTS) if word.partition("=")[0] == each), None)
        elif listing and previous != listing:
            listing = None if os.path.isfile(word) else listing  # noqa: PTH113, as a long text is no error here
            yield from filter(None, [listing])
        yield word


def _with_numbers_joined(words: list[str]) -> list[str]:
    """The words, with the velocities of each list joined into one word with their flag."""
    joined: list[str] = []
    for word in words:
        option, _, values = (joined or [""])[-1].partition("=")
        least = _LISTS.get(option.removeprefix("--"), 0) * option.startswith("--")
        if least and (
            len(values.split()) < least or (_VELOCITY.fullmatch(word) and not Path(word).is_file())
        ):
            joined[-1] += f" {word}" if values else word
        else:
            joined.append(f"{word}=" if word in map(flag, _LISTS) else word)
    return joined


def given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def over_config(flags: dict[str, Any], from_file: dict[str, Any], config: Path | None) -> Settings:
    """The settings of a configuration file and the flags, with a note on each value that is replaced."""
    settings = Settings(**(from_file | flags))
    in_file = Settings(**from_file)
    for name in flags:
        if name in from_file and getattr(settings, name) != getattr(in_file, name) and not settings.quiet:
            say(f"note: {flag(name)} replaces the {name} of {config}.")
    return settings


def warn_if_alone(name: str, value: object, needed: str, partner: object) -> None:
    """Warn if the option `name` was given without the one that it serves."""
    if value is not None and partner is None:
        warn(f"{flag(name)} has no effect without {flag(needed)}.")


def reading_given(options: dict[str, Any]) -> dict[str, Any]:
    """Takes those about reading out of `options`, and gives them checked, as `read_survey` takes them."""
    return reading_options(Settings(**given({name: options.pop(name) for name in READING_FIELDS})))


def _choices(annotation: Any) -> Iterator[str]:
    if get_origin(annotation) is Literal:
        yield from map(str, get_args(annotation))
    else:
        for member in get_args(annotation):
            yield from _choices(member)
