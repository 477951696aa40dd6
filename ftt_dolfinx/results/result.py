"""The result of an inversion, as the Python interface gives it."""

from __future__ import annotations

import copy
from contextlib import suppress
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mpi4py import MPI

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.parallel import on_root
from ftt_dolfinx.results.files import claiming, placing
from ftt_dolfinx.results.files.folder import ARCHIVE, CHECKPOINT
from ftt_dolfinx.results.files.outputs import file_names
from ftt_dolfinx.results.files.plan import Plan
from ftt_dolfinx.results.files.writing import write_result
from ftt_dolfinx.results.pictures.figures import model_figure
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.survey import Survey, read_survey

if TYPE_CHECKING:
    import dolfinx
    from matplotlib.figure import Figure


class Result:
    """Made by `invert`, `compare` and `load_result`.

    It is whole on every rank; `save` and `predict` are collective.
    """

    def __init__(self, record: Record, comm: MPI.Comm) -> None:
        self._record, self._comm = record, comm

    def __repr__(self) -> str:
        return f"<Result: {self._record.summary['finding']}>"

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return copy.deepcopy(dict(self._record.summary))

    @property
    def survey(self) -> Survey:
        return self._record.survey

    @property
    def points(self) -> Floats:
        """The mesh's points, (n, 2 or 3), in the coordinates of model.vtu."""
        return self._record.points

    @property
    def fields(self) -> dict[str, Floats]:
        """The arrays of model.vtu by name, with a value for each of `points`."""
        return {name: values.copy() for name, values in self._record.fields().items()}

    def predict(self, survey: Survey | str | PathLike[str]) -> Floats:
        """The time in seconds for each row of a survey, with a source's delay if one was fitted for it.

        After `compare`, the ground is that of the last survey.
        """
        if not isinstance(survey, Survey):
            survey = on_root(self._comm, partial(read_survey, survey, require_times=False))
        return self._record.last.model.times(survey, self._comm)

    def save(self, folder: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the result folder."""
        target, record, comm = Path(folder), self._record, self._comm
        names = file_names(Plan.of(record, comm.size))
        with claiming.holding(target, comm):
            on_root(comm, lambda: claiming.require_free(target, names, (), overwrite))
            store_record(record, target, comm)

    def plot(self, path: str | PathLike[str] | None = None, *, rays: bool = False) -> Figure:
        """The picture of model.png, also written to `path` if that is given."""
        figure = model_figure(self._record, rays)
        if path is not None and self._comm.rank == 0:
            figure.savefig(path)
        return figure

    def functions(self, mesh: dolfinx.mesh.Mesh | None = None) -> dict[str, dolfinx.fem.Function]:
        """`fields` as P1 functions, on the mesh that was given to `invert` or else on a new one."""
        from scipy.spatial import cKDTree

        from ftt_dolfinx.domain.distributed import PhaseSpace, distribute
        from ftt_dolfinx.domain.simplices import Simplices

        points, cells = self.points, self._record.model.mesh.cells
        space = PhaseSpace(mesh or distribute(self._comm, points.shape[1], lambda: Simplices(points, cells)))
        distance, nearest = np.full(1, np.inf), np.zeros(0, int)
        if space.points.shape[1] == points.shape[1]:
            distance, nearest = cKDTree(points).query(space.points)
        if space.comm.allreduce(distance.max(initial=0), MPI.MAX) > 1e-6 * self._record.model.frame.scale:
            raise InputError("this mesh is not the one that was inverted on. Give that one, or none")
        return {name: space.function(values[nearest], name) for name, values in self._record.fields().items()}


def record_of(result: Result) -> Record:
    """For the package's own use: a record is not public."""
    return result._record


def load_result(folder: str | PathLike[str], *, comm: MPI.Comm | None = None) -> Result:
    """Open a result folder. Collective over `comm`, by default all ranks."""
    comm = comm or MPI.COMM_WORLD
    return Result(load_record(Path(folder), comm), comm)


def store_record(record: Record, folder: Path, comm: MPI.Comm) -> None:
    """Write the result into a folder that the caller holds. Collective."""
    if comm.size > 1:
        from ftt_dolfinx.results.files.pieces import write_pieces

        write_pieces(record, placing.staging_folder(folder), comm)
    on_root(comm, lambda: placing.place_files(folder, partial(write_result, record)))


def load_record(folder: Path, comm: MPI.Comm) -> Record:
    def read() -> Record:
        # A run that is placing its result may move the archive twice between finding it and opening it.
        for _ in range(2):
            with suppress(InputError):
                return Record.read(archive_in(folder))
        return Record.read(archive_in(folder))

    return on_root(comm, read)


def archive_in(folder: Path) -> Path:
    if not (path := placing.newest_archive(folder)).is_file():
        unfinished = (folder / CHECKPOINT).exists()
        cure = "Finish its run with --resume" if unfinished else "Give a folder that `ftt invert` wrote"
        raise InputError(f"{folder} holds no result: there is no {ARCHIVE} in it. {cure}")
    return path
