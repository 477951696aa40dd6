"""Find a cavity between two boreholes, and test the model on picks that it has not seen.

./run python demos/crosshole.py
"""

from pathlib import Path

from mpi4py import MPI

import numpy as np

import ftt_dolfinx

# A survey has a row for each pick, in metres and seconds whatever the file's units were.
survey = ftt_dolfinx.read_survey(Path(__file__).parent / "data" / "crosshole.csv")

# Keep every fifth pick back. With no options, both velocities are estimated.
held_out = np.arange(len(survey)) % 5 == 0
result = ftt_dolfinx.invert(survey.select(~held_out))

# A sound model predicts the other picks to about their error, here 0.03 ms.
unseen = survey.select(held_out)
rms = np.sqrt(np.mean((result.predict(unseen) - unseen.times) ** 2))

# The folder holds report.html for people and model.vtu for ParaView.
result.save("out-crosshole", overwrite=True)

# Under mpirun every rank runs this script, and has the whole result.
if MPI.COMM_WORLD.rank == 0:
    print(result.summary["finding"])
    print(f"held-out rms: {1e3 * rms:.3f} ms")
