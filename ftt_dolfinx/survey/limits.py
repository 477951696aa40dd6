"""How large an input may be. Past a limit it is refused before the memory is spent."""

from ftt_dolfinx.errors import InputError

MAX_PICKS = 5_000_000
MAX_FILE_BYTES = 500_000_000

# Peak memory while reading a pick table.
_MEMORY_PER_FILE_BYTE = 22
_MEMORY_PER_PICK = 1000
_CURE = "Split the survey, or thin it out."


def check_size(name: str, size: int) -> None:
    """`size` is the bytes of a file, or of a workbook once unpacked."""
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{name} holds {size / 1e6:,.0f} MB, and the limit is {MAX_FILE_BYTES / 1e6:,.0f} MB. "
            f"Reading it would need about {size * _MEMORY_PER_FILE_BYTE / 1e9:,.1f} GB of memory. {_CURE}"
        )


def check_rows(name: str, rows: int) -> None:
    if rows > MAX_PICKS:
        raise InputError(
            f"{name} has {rows:,} rows, and the limit is {MAX_PICKS:,}. "
            f"Reading them would need about {rows * _MEMORY_PER_PICK / 1e9:,.1f} GB of memory. {_CURE}"
        )
