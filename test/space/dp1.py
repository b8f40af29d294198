"""Reads with meshio what dp1.c wrote: a linear function plus its normal derivative."""
import sys

import meshio
import numpy as np

ROUNDING = 1e-12  # of a projection of values below 10
SLOPE = [1, -2, 3]

mesh = meshio.read(sys.argv[1], file_format="vtu")
cells = mesh.cells[0].data
corners = mesh.points[cells]
normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
normals /= np.linalg.norm(normals, axis=1)[:, None]
expected = 1 + corners @ SLOPE + (normals @ SLOPE)[:, None]
assert abs(mesh.point_data["u"][cells] - expected).max() < ROUNDING
