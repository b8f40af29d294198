"""Reads with meshio what vtu.c wrote: vtu.py JOINED UNJOINED NVERTICES."""
import sys

import meshio
import numpy as np

ROUNDING = 1e-12  # of a few sums of numbers below 1000

joined, unjoined = (meshio.read(path, file_format="vtu") for path in sys.argv[1:3])
for mesh in joined, unjoined:
    assert np.array_equal(mesh.cell_data["number"][0], np.arange(len(mesh.cells[0].data)))
    assert np.array_equal(mesh.point_data["position"], mesh.points)
    assert abs(mesh.point_data["linear"] - mesh.points @ [1, 2, 4]).max() < ROUNDING

cells = unjoined.cells[0].data
assert len(joined.points) == int(sys.argv[3])
assert np.array_equal(np.sort(cells, axis=None), np.arange(len(unjoined.points))), "each point belongs to one cell"
assert np.array_equal(unjoined.points[cells], joined.points[joined.cells[0].data])

expected = np.arange(len(cells))[:, None] + unjoined.points[cells] @ [1, 2, 4]
assert abs(unjoined.point_data["jumping"][cells] - expected).max() < ROUNDING
