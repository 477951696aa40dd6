"""pyGIMLi's inversion of one synthetic case: peer_gimli.py CASE_FOLDER OUT.npz.

The weight is halved at each step until the picks fit their errors. The output is the velocity at the
truth's points.
"""

import sys
from pathlib import Path

import numpy as np
import pygimli
from pygimli import meshtools
from pygimli.physics import traveltime
from scipy.interpolate import griddata

case = Path(sys.argv[1])
rows = np.loadtxt(case / "picks.csv", delimiter=",", skiprows=1)
rows = rows[rows[:, 4] > 0]
data = traveltime.DataContainerTT()
ends = np.array([[data.createSensor(row[:2]), data.createSensor(row[2:4])] for row in rows])
data.resize(len(rows))
data["s"], data["g"], data["valid"] = *ends.T, np.ones(len(rows))
data["t"], data["err"] = 1e-3 * rows[:, 4], 1e-3 * rows[:, 5]

sensors, manager = np.array(data.sensors())[:, :2], traveltime.TravelTimeManager(data)
width, height = np.ptp(sensors, axis=0)
options = {"useGradient": False, "zWeight": 1.0, "lam": 3000}
if height < 0.2 * width:
    mesh = manager.createMesh(data, paraDepth=0.3 * width, paraMaxCellSize=(width / 60) ** 2)
    options = {"vTop": 500, "vBottom": 3000, "zWeight": 0.3, "lam": 200}
elif len(np.unique(sensors[:, 0])) == 2:
    mesh = pygimli.createGrid(np.linspace(*np.unique(sensors[:, 0]), 25), np.unique(rows[:, 3]))
else:
    x, y = (sensors - sensors.mean(axis=0)).T
    rim = meshtools.createPolygon(sensors[np.argsort(np.arctan2(y, x))].tolist(), isClosed=True)
    mesh = meshtools.createMesh(rim, area=width * height / 900, quality=32)
velocity = np.array(
    manager.invert(data, mesh=mesh, secNodes=3, lambdaFactor=0.5, maxIter=10, verbose=False, **options)
)

truth = np.load(case / "truth.npz")
centres, places = np.array(manager.paraDomain.cellCenters())[:, :2], (truth["x"], truth["z"])
between, nearest = (griddata(centres, velocity, places, method) for method in ("linear", "nearest"))
np.savez(sys.argv[2], velocity=np.where(np.isnan(between), nearest, between))
