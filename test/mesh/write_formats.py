"""Writes the mesh of a Gmsh file again with meshio, in each format that we read: write_formats.py FILE PREFIX."""
import sys

import meshio

source, prefix = meshio.read(sys.argv[1], file_format="gmsh"), sys.argv[2]
surface, volume = (meshio.Mesh(source.points, [(kind, source.cells_dict[kind].astype("int32"))]) for kind in ("triangle", "tetra"))
for name in ("gmsh", "gmsh22", "ply", "stl"):
    for binary in (False, True):
        meshio.write(f"{prefix}{name}{binary:d}", surface, file_format=name, binary=binary)
for name in ("obj", "off", "netgen"):
    meshio.write(f"{prefix}{name}", surface, file_format=name)
for name in ("gmsh", "netgen"):
    meshio.write(f"{prefix}{name}_volume", volume, file_format=name)
