"""The commands and their arguments. Each loads its heavy imports only when it runs."""

from contextlib import nullcontext
from pathlib import Path
from typing import Any, get_args

from mpi4py import MPI

import click

from ftt_dolfinx.cli.display import progress_display, say, show_site, show_summary
from ftt_dolfinx.cli.options import (
    PATH,
    Inverts,
    NamesRepeats,
    TakesLists,
    given,
    over_config,
    reading_given,
    settings_options,
    warn_if_alone,
)
from ftt_dolfinx.launchers import refuse_unjoined_tasks
from ftt_dolfinx.parallel import on_root, thread_count
from ftt_dolfinx.results.pictures.helpers import PAINTER, standing_by
from ftt_dolfinx.settings import ANISOTROPY_FIELDS, PRESENTING_FIELDS, READING_FIELDS, Settings, read_config
from ftt_dolfinx.sites.solvers import line_solvers

_STUDIES = ("table1", "table2", "table3", "table4", "geometries", "contrast", "convergence", "all")


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="ftt-dolfinx")
def ftt() -> None:
    """First-arrival traveltime tomography that recovers sharp bodies."""
    refuse_unjoined_tasks()


ftt.command_class = NamesRepeats


@ftt.command(cls=Inverts)
@click.argument("picks", type=PATH, nargs=-1, required=True)
@click.option("--out", type=PATH, required=True, metavar="DIR", help="The result folder.")
@click.option("--config", type=PATH, metavar="FILE", help="A TOML file of these options; flags override it.")
@settings_options(Settings.model_fields)
def invert(picks: tuple[Path, ...], out: Path, config: Path | None, **options: Any) -> None:
    """Turn one or more files of picks into a model of one to four materials.

    PETSc options such as -tao_monitor are passed on.
    """
    _run_inversion(picks, (), out, config, options)


@ftt.command(cls=Inverts)
@click.argument("before", type=PATH)
@click.argument("later", type=PATH, nargs=-1, required=True)
@click.option("--out", type=PATH, required=True, metavar="DIR", help="The result folder.")
@click.option("--config", type=PATH, metavar="FILE", help="A TOML file of these options; flags override it.")
@settings_options(Settings.model_fields)
def compare(before: Path, later: tuple[Path, ...], out: Path, config: Path | None, **options: Any) -> None:
    """Find what changed from one survey to later ones of the same ground.

    Each survey is one file. What the options say of the ground holds for the first.
    """
    _run_inversion((before,), later, out, config, options)


@ftt.command(cls=Inverts)
@click.argument("lines", type=PATH, nargs=-1, required=True)
@click.option("--out", type=PATH, required=True, metavar="DIR", help="The site's folder.")
@click.option("--config", type=PATH, metavar="FILE", help="A TOML file of these options; flags override it.")
@settings_options(Settings.model_fields)
def site(lines: tuple[Path, ...], out: Path, config: Path | None, **options: Any) -> None:
    """Invert several refraction lines as one ground, and map the depth to rock.

    Each line is one file, in map coordinates or with --positions.
    """
    settings = _settings(config, options)
    with line_solvers(MPI.COMM_WORLD, len(lines)) as solvers, progress_display() as progress:
        from ftt_dolfinx.sites.run import run_site

        result = run_site(lines, settings, out, solvers, progress, [config] if config else [])
    show_site(result.summary, settings.quiet)
    if not settings.quiet:
        say(f"Open {out / 'report.html'}.")


@ftt.command()
@click.argument("records", type=PATH, nargs=-1, required=True)
@click.option(
    "--out", type=PATH, required=True, metavar="DIR", help="The folder for picks.csv and picks.html."
)
@click.option("--corrections", type=PATH, metavar="FILE", help="Apply the changes that picks.html saved.")
@click.option("--pretrigger", metavar="TIME", help="How long before the shot the records begin, as 200ms.")
@settings_options(
    ("stations", "receiver_stations", "topography", "length_unit", "vertical", "overwrite", "quiet")
)
def pick(records: tuple[Path, ...], out: Path, quiet: bool | None, **options: Any) -> None:
    """Pick the first arrivals in SEG-2, SEG-Y or SU shot records."""
    with progress_display() as progress:
        from ftt_dolfinx.picking.run import PAGE, PICKS, pick

        survey = pick(records, out=out, progress=None if quiet else progress, **given(options))
    if not quiet:
        for note in survey.notes:
            say(note)
        if survey.frequency:
            say(f"Their dominant frequency is {survey.frequency:,.10g} Hz.")
        say(f"Check them in {out / PAGE}, and then give {out / PICKS} to `ftt invert`.")


def _settings(config: Path | None, options: dict[str, Any]) -> Settings:
    from_file = on_root(MPI.COMM_WORLD, lambda: read_config(config)) if config else {}
    return over_config(given(options), from_file, config)


def _run_inversion(
    picks: tuple[Path, ...], later: tuple[Path, ...], out: Path, config: Path | None, options: dict[str, Any]
) -> None:
    settings = _settings(config, options)
    has_spare_core = thread_count(MPI.COMM_WORLD) > 1 and MPI.COMM_WORLD.rank == 0
    with standing_by(PAINTER) if has_spare_core else nullcontext(), progress_display() as progress:
        from ftt_dolfinx import api

        read = [config] if config else []
        result = api.run_inversion(
            picks, settings, out, MPI.COMM_WORLD, progress, other_inputs=read, later=later
        )
    show_summary(result.summary, result.survey, settings.quiet)
    if not settings.quiet:
        say(f"Open {out / 'report.html'} or {out / 'model.png'}.")


@ftt.command()
@click.argument("picks", type=PATH, nargs=-1, required=True)
@click.option("--plot", type=PATH, metavar="FILE", help="Draw the picks into this picture.")
@settings_options((*READING_FIELDS, "positions", "boreholes", "pin", "gravity", "water_level"))
def check(picks: tuple[Path, ...], plot: Path | None, **options: Any) -> None:
    """Show what was read from the files, and what looks wrong."""
    from ftt_dolfinx.cli.check import run

    run(picks, Settings(**given(options)), plot)


@ftt.command()
@click.argument("model")
@click.argument("survey", type=PATH, nargs=-1, required=True)
@click.option("--out", type=PATH, required=True, metavar="FILE", help="A .csv pick table, or a .sgt file.")
@click.option("--velocities", nargs=2, type=float, metavar="HOST BODY", help="For a named shape, in m/s.")
@click.option("--noise", metavar="ERROR", help="Add Gaussian noise, such as 0.1ms or 1%.")
@click.option("--seed", type=click.IntRange(0), help="Seed of the noise.  [default: 0]")
@click.option("--overwrite", is_flag=True, help="Replace the file if it exists.")
@settings_options((*ANISOTROPY_FIELDS, "gravity", "density_contrast", *READING_FIELDS))
def forward(**arguments: Any) -> None:
    """Predict a survey's times. MODEL is a result folder, a gridded velocity table or a named shape.

    With --gravity, the readings at that file's stations are written too, beside the times.
    """
    from ftt_dolfinx.cli.forward import run

    warn_if_alone("seed", arguments["seed"], "noise", arguments["noise"])
    reading = reading_given(arguments)
    run(reading=reading, **arguments)


@ftt.command(cls=TakesLists)
@click.argument("folder", type=PATH)
@click.option("--rays", is_flag=True, help="Draw the ray paths.")
@click.option("--show", is_flag=True, help="Open a PyVista window instead.")
@settings_options(PRESENTING_FIELDS)
def plot(folder: Path, rays: bool, show: bool, **options: Any) -> None:
    """Draw a result's pictures again. With any of the last four options, its report and drawing too."""
    from ftt_dolfinx.cli.plot import run

    run(folder, rays, show, Settings(**given(options)).model_dump(mode="json", exclude_unset=True))


@ftt.command()
@click.argument("survey", type=PATH, nargs=-1, required=True)
@click.option("--velocities", nargs=2, type=float, required=True, metavar="HOST BODY", help="In m/s.")
@click.option("--size", type=float, required=True, metavar="METRES", help="The round body's diameter.")
@click.option("--at", metavar="X,Z", help="Its centre in metres, z as elevation.  [default: the middle]")
@click.option("--error", metavar="ERROR", help="Pick error, such as 0.1ms.  [default: the file's, or 0.5%]")
@click.option("--seed", type=click.IntRange(0), default=0, help="Seed of the noise.")
@click.option("--out", type=PATH, metavar="DIR", help="Keep the trial's result here.")
@settings_options(("cells", "overwrite", "quiet", *ANISOTROPY_FIELDS, *READING_FIELDS))
def resolve(survey: tuple[Path, ...], size: float, at: str | None, out: Path | None, **options: Any) -> None:
    """Would this layout see such a body? SURVEY needs no times."""
    settings = Settings(**given(options))
    warn_if_alone("overwrite", options["overwrite"], "out", out)
    from ftt_dolfinx.cli.resolve import run

    run(survey, size, at, out, settings)


@ftt.command()
@click.argument("study", type=click.Choice(_STUDIES))
@click.option("--out", type=PATH, required=True, metavar="DIR", help="Gets a CSV and a PNG for each study.")
@click.option("--cells", type=click.IntRange(16, 640), default=160, show_default=True, help="Along a side.")
@click.option("--overwrite", is_flag=True, help="Replace a study that is in the folder.")
@settings_options(("quiet",))
@click.option(
    "--scheme",
    type=click.Choice(get_args(Settings.model_fields["scheme"].annotation)),
    help="[default: paper for the tables and convergence, else factored]",
)
def paper(**arguments: Any) -> None:
    """Reproduce the experiments of Dunbar and Elliott."""
    from ftt_dolfinx.cli.paper import run

    run(**arguments)
