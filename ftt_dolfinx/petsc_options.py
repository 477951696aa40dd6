"""PETSc's options, such as `-tao_monitor` or `-tao_type bqnls`, as words of a command."""

import re
import sys
from collections.abc import Sequence
from pathlib import Path

_OPTION = re.compile(r"-([a-z][a-z0-9]*_\w+|info)")
# The first is always set by `ftt`. The second has been read, and its content is among the options.
_NOT_REPEATED = ("no_signal_handler", "options_file")


def split_petsc_options(arguments: Sequence[str]) -> tuple[list[str], list[str]]:
    """Ours, and PETSc's. A file's name is never a PETSc value."""
    ours: list[str] = []
    petsc: list[str] = []
    takes_value = False
    for word in arguments:
        is_option = _OPTION.fullmatch(word) is not None
        is_value = takes_value and not re.match(r"-[-a-z]", word)
        if is_value and petsc[-1] != "-options_file" and Path(word).is_file():
            is_value = False
        (petsc if is_option or is_value else ours).append(word)
        takes_value = is_option
    return ours, petsc


def petsc_words() -> list[str]:
    """The options in force, whether from the command, a file, PETSC_OPTIONS or a script."""
    if not (petsc := sys.modules.get("petsc4py.PETSc")):
        return []
    words: list[str] = []
    for name, value in sorted(petsc.Options().getAll().items()):
        if name not in _NOT_REPEATED and _OPTION.fullmatch(f"-{name}"):
            words += [f"-{name}", value] if value else [f"-{name}"]
    return words
