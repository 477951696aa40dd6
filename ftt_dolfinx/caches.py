"""A place for compiled code where neither the installation nor the home can be written.

Numba and DOLFINx both fail there. Matplotlib copes, but warns and scans the fonts again in every run.
"""

import atexit
import os
import shutil
import stat
import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path


def ensure_writable_caches() -> None:
    """Point each library that has no writable cache to a folder among the temporary files."""
    caches, settings = _home_of("XDG_CACHE_HOME", "~/.cache"), _home_of("XDG_CONFIG_HOME", "~/.config")
    if all(_can_write(caches / library) for library in ("fenics", "numba")):
        return
    try:
        spare = _spare_folder()
    except OSError:
        warnings.warn("No folder can keep compiled code. Set XDG_CACHE_HOME to one of yours.", stacklevel=2)
        return
    os.environ["XDG_CACHE_HOME"] = str(spare)
    if not _can_write(Path(__file__).parent):  # on macOS, Numba does not heed XDG_CACHE_HOME
        os.environ.setdefault("NUMBA_CACHE_DIR", str(spare / "numba"))
    if not _can_write(settings / "matplotlib"):
        os.environ.setdefault("MPLCONFIGDIR", str(spare / "matplotlib"))
    if jit := sys.modules.get("dolfinx.jit"):  # imported before us, so it has read the variable already
        defaults = jit.DOLFINX_DEFAULT_JIT_OPTIONS
        defaults["cache_dir"] = (spare / "fenics", defaults["cache_dir"][1])


def _home_of(variable: str, default: str) -> Path:
    # Path.expanduser would raise for a user who has no home.
    return Path(os.environ.get(variable) or os.path.expanduser(default))  # noqa: PTH111


def _can_write(folder: Path) -> bool:
    """Whether it takes files, or could be made. Permissions alone do not tell, so this tries."""
    try:
        nearest = next(each for each in (folder, *folder.parents) if each.exists())
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError:
        return False
    return True


def _spare_folder() -> Path:
    """The same in every run if possible. What it holds will be executed, so no one else may write there."""
    lasting = Path(tempfile.gettempdir(), f"ftt-dolfinx-{os.getuid()}")
    with suppress(OSError):
        lasting.mkdir(mode=0o700, exist_ok=True)
        status = lasting.lstat()
        if status.st_uid == os.getuid() and status.st_mode & 0o170777 == stat.S_IFDIR | 0o700:
            return lasting
    passing = tempfile.mkdtemp(prefix="ftt-dolfinx-")
    atexit.register(shutil.rmtree, passing, ignore_errors=True)
    return Path(passing)
