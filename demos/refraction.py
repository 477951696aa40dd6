"""Read the depth to bedrock off a refraction line, where the soil's velocity is known.

./run python demos/refraction.py
"""

from pathlib import Path

from mpi4py import MPI

import numpy as np

import ftt_dolfinx

# Under a ground surface the "body" is the cover and the "host" the rock. None asks for an estimate.
result = ftt_dolfinx.invert(Path(__file__).parent / "data" / "refraction.sgt", velocities=(None, 700))
result.plot("out-refraction.png", rays=True)

# The phase is positive in the slower material. Take the soil's thickness under a few places.
x, elevation = result.points.T
soil = result.fields["phase"] > 0
if MPI.COMM_WORLD.rank == 0:
    print(f"bedrock: {result.summary['velocities']['host']:.0f} m/s")
    for place in (20, 58):
        column = x == x[np.argmin(np.abs(x - place))]
        print(f"depth at x = {place} m: {np.ptp(elevation[column & soil]):.1f} m")
