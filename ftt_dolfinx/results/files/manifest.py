"""Tell our files from the user's. A hidden manifest holds the SHA-256 of each file that we wrote."""

import hashlib
import json
import os
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from ftt_dolfinx.results.files import earlier_releases
from ftt_dolfinx.results.files.folder import ARCHIVE, CHECKPOINT
from ftt_dolfinx.results.files.outputs import is_result_name
from ftt_dolfinx.storage import refuse_users_files, replacing

MANIFEST = ".ftt-files.json"

type Digests = dict[str, str]
"""By the file's path within the folder."""


def digests_of(folder: Path, names: Iterable[str]) -> Digests:
    digests = {}
    for name in names:
        with (folder / name).open("rb") as file:
            digests[name] = hashlib.file_digest(file, "sha256").hexdigest()
    return digests


def write_manifest(folder: Path, digests: Digests) -> None:
    with replacing(folder / MANIFEST) as file:
        file.write(json.dumps({"sha256": digests}, indent=2, sort_keys=True).encode())


def all_entries(folder: Path) -> Digests | None:
    """The whole manifest, with any outputs that another program added. None if it cannot be read."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        return dict(json.loads((folder / MANIFEST).read_bytes())["sha256"])
    return None


def read_manifest(folder: Path) -> Digests | None:
    """The entries of the outputs that this program knows. None if the folder has none that can be read."""
    digests = all_entries(folder)
    return digests and {name: digest for name, digest in digests.items() if is_result_name(str(name))}


def files_written(folder: Path) -> Digests:
    """What we wrote, as it was then. For an earlier release's folder, as it is now."""
    if (digests := read_manifest(folder)) is not None:
        return digests
    names = earlier_releases.files_written(folder)
    return digests_of(folder, (name for name in names if _is_plain_file(folder, name)))


def our_files(folder: Path) -> set[str]:
    """Those that we may delete: we wrote them, and nobody has changed them since."""
    written = files_written(folder)
    present = digests_of(folder, (name for name in written if _is_plain_file(folder, name)))
    unchanged = {name for name, digest in present.items() if digest == written[name]}
    archives = (name for name in (ARCHIVE, CHECKPOINT) if _is_plain_file(folder, name))
    return unchanged | {name for name in archives if is_our_archive(folder / name)}


def is_our_archive(path: Path) -> bool:
    """A damaged one counts, as it must be replaceable. A sound archive of other arrays is the user's."""
    try:
        with zipfile.ZipFile(path) as archive:
            return "header.npy" in archive.namelist()
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return path.is_file()


def require_room(folder: Path, names: Iterable[str], ours: set[str], cure: str) -> None:
    """Refuse if writing these names, which may be glob patterns, would harm anything but `ours`."""
    taken = dict.fromkeys(each for name in names for each in taking_the_place_of(folder, name))
    refuse_users_files([folder / name for name in taken if name not in ours], cure)


def taking_the_place_of(folder: Path, name: str) -> Iterator[str]:
    """What is there under this name or pattern, or else what is there in place of its subfolder."""
    subfolder = name.rpartition("/")[0]
    if subfolder and not _is_plain_folder(folder / subfolder):
        names = [subfolder]
    else:
        names = sorted(str(path.relative_to(folder)) for path in folder.glob(name)) if "[" in name else [name]
    return (each for each in names if os.path.lexists(folder / each))


def _is_plain_file(folder: Path, name: str) -> bool:
    """We make no links, so a link is the user's, and so is what lies behind one."""
    path = folder / name
    return path.is_file() and not path.is_symlink() and ("/" not in name or _is_plain_folder(path.parent))


def _is_plain_folder(path: Path) -> bool:
    return path.is_dir() and not path.is_symlink()
