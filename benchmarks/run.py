"""Run the benchmarks and print their tables in Markdown. Keep the machine otherwise idle.

./run pip install -e ".[peers]"
./run python benchmarks/run.py [SECTION...] --out out-benchmarks
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from collections.abc import Callable
from pathlib import Path

import calibration
import click
import field
import marching
import scaling
import shapes
import solids

SECTIONS: dict[str, Callable[[Path], None]] = {
    "marching": marching.run,
    "shapes": shapes.run,
    "scaling": scaling.run,
    "field": field.run,
    "solids": solids.run,
    "calibration": calibration.run,
}


@click.command(help=__doc__)
@click.argument("sections", nargs=-1, type=click.Choice(list(SECTIONS)))
@click.option("--out", type=click.Path(path_type=Path), default="out-benchmarks", show_default=True)
def main(sections: tuple[str, ...], out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    for name in sections or SECTIONS:
        print(f"\n## {name}", flush=True)
        SECTIONS[name](out)


if __name__ == "__main__":
    main()
