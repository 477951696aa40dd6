"""Warnings of the words that were passed on to PETSc, and that it never read."""

from collections.abc import Sequence

from petsc4py import PETSc

from ftt_dolfinx.cli.display import warn
from ftt_dolfinx.settings import Settings, flag

_SOLVING = ("invert", "compare", "resolve", "paper")  # the commands that may run TAO
_READ_AT_EXIT = ("options_", "objects_")


def warn_of_unused(words: Sequence[str], command: str) -> None:
    """Name each option among these `words` that had no effect on a command which has ended."""
    options = PETSc.Options()
    in_force = options.getAll().keys() & {word.removeprefix("-") for word in words}
    for name in sorted(in_force):
        # TAO's options are checked before every command, and that reads them.
        is_idle = not options.used(name) or (name.startswith("tao_") and command not in _SOLVING)
        if is_idle and not name.startswith(_READ_AT_EXIT):
            ours = f" Give {flag(name)} for that of ftt." * (name in Settings.model_fields)
            warn(f"-{name} was taken for an option of PETSc, and had no effect.{ours}")
