"""Read the depth to bedrock off a refraction line, where the soil's velocity is known.

./run python demos/refraction.py
"""

from pathlib import Path

from mpi4py import MPI

import ftt_dolfinx

# Under a ground surface the "body" is the cover and the "host" the rock. None asks for an estimate.
result = ftt_dolfinx.invert(Path(__file__).parent / "data" / "refraction.sgt", velocities=(None, 700))
result.plot("out-refraction.png", rays=True)

# The summary has the depth of each boundary under each sensor, with its 90 % range.
summary = result.summary
if MPI.COMM_WORLD.rank == 0:
    print(f"bedrock: {summary['velocities']['host']:.0f} m/s")
    for row in summary["depths"]:
        if (x := round(row["station"][0])) in (20, 58):
            low, high = row["depth_range"]
            print(f"depth at x = {x} m: {row['depth']:.1f} m ({low:.1f} to {high:.1f})")
