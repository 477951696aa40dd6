"""Run the benchmarks and print their tables in Markdown. Keep the machine otherwise idle.

./run pip install -e ".[peers]"
./run python benchmarks/run.py [SECTION...] --out out-benchmarks
"""

import os
import subprocess
import sys
from pathlib import Path

import click

SECTIONS = (
    "marching",
    "anisotropy",
    "ground",
    "intricate",
    "crews",
    "lines",
    "waves",
    "sites",
    "missed",
    "records",
    "changes",
    "speed",
    "large",
    "gravity",
    "scaling",
    "steps",
    "field",
    "meshes",
    "calibration",
)


@click.command(help=__doc__)
@click.argument("sections", nargs=-1, type=click.Choice(SECTIONS))
@click.option("--out", type=click.Path(path_type=Path), default="out-benchmarks", show_default=True)
def main(sections: tuple[str, ...], out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    for name in sections or SECTIONS:
        print(f"\n## {name}", flush=True)
        # Each has its own process, as some peers bring libraries that clash with DOLFINx's.
        script = f"import pathlib, sys, {name}; {name}.run(pathlib.Path(sys.argv[1]))"
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        subprocess.run(
            [sys.executable, "-c", script, out.resolve()],
            cwd=Path(__file__).parent,
            env=environment,
            check=True,
        )


if __name__ == "__main__":
    main()
