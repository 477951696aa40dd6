"""The numbers of XDMF's data items: in the XML itself, in HDF5 or in a raw binary file."""

import io
import math
import subprocess
import sys
from pathlib import Path, PureWindowsPath
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from ftt_dolfinx.errors import InputError

_HDF5_READER = Path(__file__).with_name("hdf5_array.py")
_NUMBER_TYPES = {"Float": "f", "Int": "i", "UInt": "u", "Char": "i", "UChar": "u"}


def numbers_in(path: Path, root: Element, holder: Element) -> list[NDArray[Any]]:
    """A flat array for each data item of a Geometry or a Topology."""
    items = [_followed(path, root, item) for item in _followed(path, root, holder).iterfind("DataItem")]
    if not items:
        raise InputError(f"the mesh {path} has a {holder.tag} with no DataItem. Save it again")
    arrays = []
    for item in items:
        if (kind := item.get("ItemType", "Uniform")) != "Uniform":
            raise InputError(f"the mesh {path} has its {holder.tag} as a {kind}. Save it as plain arrays")
        stated = math.prod(map(int, item.get("Dimensions", "-1").split()))
        arrays.append(numbers := _read(path, item, stated))
        if stated not in (-1, len(numbers)):
            raise InputError(
                f"the mesh {path} states {stated} numbers for its {holder.tag}, but has {len(numbers)}. "
                "Save it again"
            )
    return arrays


def _followed(path: Path, root: Element, element: Element) -> Element:
    if not (reference := element.get("Reference")):
        return element
    xpath = ((element.text or "") if reference == "XML" else reference).strip()
    try:
        target = root.find("." + xpath.removeprefix("/Xdmf"))
    except SyntaxError:
        target = None
    if target is None:
        raise InputError(f"the mesh {path} refers to {xpath}, which is not in it. Save the mesh on its own")
    return target


def _read(path: Path, item: Element, count: int) -> NDArray[Any]:
    text, form = (item.text or "").strip(), item.get("Format", "XML").upper()
    if form.startswith("HDF"):
        name, _, dataset = text.rpartition(":")
        return _read_hdf5(_companion(path, name), dataset)
    if form == "BINARY":
        letter = _NUMBER_TYPES[item.get("NumberType") or item.get("DataType") or "Float"]
        order = {"Big": ">", "Little": "<"}.get(item.get("Endian", ""), "=")
        dtype = f"{order}{letter}{item.get('Precision', 4)}"
        return np.fromfile(_companion(path, text), dtype, count, offset=int(item.get("Seek", 0)))
    return np.array(text.split(), float)


def _companion(path: Path, name: str) -> Path:
    """A writer may record the folder that it wrote to, from which both files have since been moved."""
    beside = path.parent / PureWindowsPath(name).name
    for candidate in (path.parent / name, beside):
        if candidate.is_file():
            return candidate
    raise InputError(f"the mesh {path} keeps its numbers in {beside}, which is missing. Copy both files")


def _read_hdf5(path: Path, dataset: str) -> NDArray[Any]:
    done = subprocess.run([sys.executable, "-P", _HDF5_READER, path, dataset], capture_output=True)
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip().splitlines() or ["HDF5 crashed"]
        if said[-1].startswith(("ModuleNotFoundError", "ImportError")):
            raise ImportError(f"reading {path} needs h5py ({said[-1]})")
        raise InputError(f"cannot read the mesh's numbers in {path} ({said[-1]}). Copy both files again")
    return np.load(io.BytesIO(done.stdout))
