"""A TAO solver set up from our defaults and the user's PETSc options."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from mpi4py import MPI

from petsc4py import PETSc

from ftt_dolfinx.errors import InputError

_PREFIX = "ftt_"
# Those that keep to bounds and ask only for the gradient.
USABLE_TYPES = ("blmvm", "bqnls", "bncg", "bqnkls", "bqnktr", "bqnktl")
NEWTON_TYPES = ("tron",)  # for the bounded model of a Gauss-Newton step
# The other line searches, unit and owarmijo, step beyond the bounds.
USABLE_SEARCHES = ("more-thuente", "armijo", "gpcg")
_NO_LIMIT = 2**31 - 1


@contextmanager
def configured_tao(
    comm: MPI.Comm, evaluations: int, own: Mapping[str, object], types: tuple[str, ...] = USABLE_TYPES
) -> Iterator[PETSc.TAO]:
    """The caller's `own` options go before those of the command line."""
    if strays := [name for name in own if not name.startswith("tao_")]:
        raise InputError(f'{strays[0]!r} is no option of TAO. Give them with no dash, as in "tao_monitor"')
    with _options(evaluations, types[0], own):
        if (kind := PETSc.Options(_PREFIX).getString("tao_type", "")) not in types:
            raise InputError(
                f"-tao_type {kind} cannot be used: the solver must keep to bounds and need no Hessian. "
                f"Give one of {', '.join(types)}"
            )
        search = PETSc.Options(_PREFIX).getString("tao_ls_type", USABLE_SEARCHES[0])
        if search not in USABLE_SEARCHES:
            raise InputError(
                f"-tao_ls_type {search} cannot be used: the line search must keep to bounds. "
                f"Give one of {', '.join(USABLE_SEARCHES)}"
            )
        tao = PETSc.TAO().create(comm)
        try:
            tao.setOptionsPrefix(_PREFIX)
            try:
                tao.setFromOptions()
            except PETSc.Error:
                raise InputError("PETSc does not accept the value of a -tao_ option. Correct it") from None
            yield tao
        finally:
            tao.destroy()


def given_option(name: str, own: Mapping[str, object]) -> str | None:
    """The value that the user gave one of TAO's options, on the command line or among their `own`."""
    given = PETSc.Options().getAll()
    value = given.get(_PREFIX + name, own.get(name, given.get(name)))
    return None if value is None else str(value)


def check_tao_options() -> None:
    """Refuse now what a solve would refuse."""
    with configured_tao(MPI.COMM_SELF, 1, {}):
        pass


@contextmanager
def _options(evaluations: int, usual_type: str, own: Mapping[str, object]) -> Iterator[None]:
    """PETSc's options for one solve: under our prefix, our defaults and the user's plain `-tao_` ones."""
    options = PETSc.Options()
    given = options.getAll()
    chosen: dict[str, object] = {"tao_type": usual_type, "tao_gatol": 1e-14, "tao_grtol": 0}
    chosen |= {"tao_max_it": evaluations, "tao_max_funcs": _NO_LIMIT}
    chosen |= {name: given[name] or None for name in given if name.startswith("tao_")} | dict(own)
    if given.get(_PREFIX + "tao_type", chosen["tao_type"]) == "bqnkls":
        # After negative curvature it would shift its Hessian, which PETSc then refuses to solve with.
        chosen = {"tao_bnk_imax": 0, "tao_bnk_pmax": 0} | chosen
    wanted = {_PREFIX + name: value for name, value in chosen.items()}
    # With these on, rounding depends on where vectors lie in memory, and no run repeats exactly.
    wanted |= {"vec_mdot_use_gemv": 0, "vec_maxpy_use_gemv": 0}
    added = wanted.keys() - given.keys()
    for name in added:
        options[name] = wanted[name]
    try:
        yield
    finally:
        for name in chosen.keys() & given.keys():
            if options.used(_PREFIX + name):
                options.getString(name)  # marks the user's own as used too
        for name in added:
            del options[name]
