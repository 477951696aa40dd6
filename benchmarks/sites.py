"""Sites of crossing lines, which an outside tool draws and grades: their depths, and their cost."""

import sys
from pathlib import Path

from measure import DATA, available, command, table

_TOOLS = DATA.parent / "tools"
_FIRST_SEED, _SEEDS, _TIMED = 42001, 6, 2


def _costs(case: Path, out: Path) -> list[float]:
    """Seconds of the lines' own commands on one core, and of the site on one core and on two."""
    lines = sorted(case.glob("L*.csv"))
    options = "--out", out / "timed-site", "--overwrite"
    apart = (
        command("ftt", "invert", each, "--out", out / "timed-line", "--overwrite", cores=[0])
        for each in lines
    )
    together = (command("ftt", "site", *lines, *options, cores=cores) for cores in ([0], [0, 1]))
    return [sum(each.seconds for each in apart), *(each.seconds for each in together)]


def run(out: Path) -> None:
    if not available("eikonalfm", _TOOLS):
        return
    if not (cases := out / "sites-cases").exists():
        command(sys.executable, _TOOLS / "crossed.py", cases, _FIRST_SEED, _SEEDS)
    print(command(sys.executable, _TOOLS / "crossed_grade.py", cases, out / "sites").output)
    costs = {case.name: _costs(case, out) for case in sorted(cases.iterdir())[:_TIMED]}
    rows = ([name, one / apart, one / two] for name, (apart, one, two) in costs.items())
    table(["site", "cost over its lines', on one core", "gain from two cores"], rows)
