"""Did the grout fill the cavity? Compare two surveys between the same boreholes.

./run python demos/grouting.py
"""

from pathlib import Path

from mpi4py import MPI

import ftt_dolfinx

data = Path(__file__).parent / "data"

# Both surveys are fitted together: one ground, and a change that only the second one met.
result = ftt_dolfinx.compare(data / "crosshole.csv", data / "grouted.csv")

# The folder holds report.html for people, and surveys.pvd, which ParaView plays as a series.
result.save("out-grouting", overwrite=True)

if MPI.COMM_WORLD.rank == 0:
    summary = result.summary
    print(summary["finding"])
    # The bodies are those of the first survey, and the list of changes is empty if nothing changed.
    filled = sum(change["size"] for change in summary["changes"] if change["velocity_change"] > 0)
    print(f"filled: {100 * filled / summary['bodies'][0]['size']:.0f} % of the cavity")
