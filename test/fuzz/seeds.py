"""Writes small samples for each fuzz target into FOLDER/TARGET: seeds.py FOLDER."""
import gzip
import pathlib
import struct
import subprocess
import sys

import meshio
import numpy as np

GEOMETRY = """Point(1) = {0, 0, 0, 2}; Extrude {1, 0, 0} {Point{1}; Layers{1};}
Extrude {0, 1, 0} {Line{1}; Layers{1}; RECOMBINE} Extrude {0, 0, 1} {Surface{5}; Layers{1}; RECOMBINE}
"""
GROUPS = {
    "curve": 'Physical Line("wall", 1) = {1, 2, 3, 4};',
    "surface": 'Physical Surface("wall", 1) = {5, 14}; Physical Surface(2) = {5, 18, 22, 26, 27};',
    "volume": 'Physical Volume("wall", 1) = {1}; Physical Volume(2) = {1};',
}
TEXTS = {
    "obj/polygons": "o a\nv 0 0 0\nv 2 0 0\nv 2 1 0\nv 1 1 0\nv 1 2 0\nv 0 2 0\ng wall b\nf 3/1 4//2 5 \\\n -1 1 2\ng a\nl 1 2 3\n",
    "obj/curve": "v 0 0 0\nv 9 0 0\nv 0 9 0\nv 1 1 0\nv 2 1 0\nv 1 2 0\nl 1 2 3 1\nl 4 5 6 4\n",
    "netgen/volume": "mesh3d\nvolumeelements\n1\n1 4 1 2 3 4\npoints\n4\n0 0 0\n1 0 0\n0 1 0\n0 0 1\nmaterials\n1\n1 wall\nendmesh\n",
    "netgen/domains": "mesh3d\nsurfaceelements\n4\n1 1 1 2 3 1 2 3\n1 1 1 0 3 1 2 4\n1 2 1 0 3 2 3 4\n1 2 0 1 3 3 1 4\n"
                      "points\n4\n0 0 0\n1 0 0\n0 1 0\n0 0 1\nmaterials\n1\n1 wall\nendmesh\n",
    "netgen/curve": "mesh3d\ndimension\n2\nedgesegmentsgi2\n1\n1 0 1 2\npoints\n2\n0 0 0\n1 0 0\nbcnames\n1\n1 wall\nendmesh\n",
    "netgen/plane": "mesh3d\ndimension\n2\nsurfaceelements\n1\n1 1 0 0 3 1 2 3\nedgesegmentsgi3\n1\n1 2 -1 -1 0 1 0\n"
                    "points\n3\n0 0 0\n1 0 0\n0 1 0\nendmesh\n",
    "off/wrapped": "OFF 3 2 0 0 0 0 1 0 0\n0 1 0 3\n0 1\n2 2 0 1\n",
}
# The older versions, and partitions that are told by the names of their groups
MORE_GMSH = (
    ["-format", "msh1"],
    ["-format", "msh40"],
    ["-format", "msh22", "-part", "2", "-string", "Mesh.PartitionOldStyleMsh2 = 0;"],
)


def write_gmsh(folder):
    for group, line in GROUPS.items():
        for recombine in ("", "Recombine;"):
            geo = folder / "box.geo"
            geo.write_text(GEOMETRY.replace("RECOMBINE", recombine) + line + "\n")
            extras = ["-order 2 -save_parametric", "-bin -save_parametric"] if recombine else ["", "-bin", "-part 2"]
            current = [f"-format msh{version} {extra}".split() for version in (22, 41) for extra in extras]
            for k, options in enumerate([*current, *(() if recombine else MORE_GMSH)]):
                out = folder / "gmsh" / f"{group}{len(recombine)}_{k}"
                subprocess.run(["gmsh", "-3", "-v", "0", geo, "-o", out, *options], check=True)
    # Volumes that only their entities give
    for k, extra in enumerate(("", "-bin -part 2")):
        options = f"-save_all -format msh41 {extra}".split()
        subprocess.run(["gmsh", "-2", "-v", "0", geo, "-o", folder / f"gmsh/entities{k}", *options], check=True)


def write_hollow_tetrahedron(folder):
    corners = np.vstack([np.zeros(3), np.eye(3)])
    faces = np.array([[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]], dtype=np.int32)
    points, cells = np.vstack([corners, 0.1 + corners / 4]), np.vstack([faces, faces + 4])
    mesh = meshio.Mesh(points, [("triangle", cells)])
    for target in ("obj", "off", "netgen"):
        meshio.write(folder / target / "hollow", mesh, file_format=target)
    for target in ("stl", "ply"):
        for binary in (False, True):
            meshio.write(folder / target / f"hollow{binary:d}", mesh, file_format=target, binary=binary)
    (folder / "stl/solids").write_bytes(2 * (folder / "stl/hollow1").read_bytes())
    rows = b"".join(struct.pack(">5i", 3, *cell, 0) for cell in cells)
    counts = struct.pack(">3i", 8, 8, 0)
    (folder / "off/binary").write_bytes(b"OFF BINARY\n" + counts + points.astype(">f4").tobytes() + rows)
    header = struct.pack("<5i6B10i", 1, 3, 8, 8, 1, 1, 1, 1, 1, 1, 0, 1, 0, 0, 0, 0, 0, 0, -1, -1, -1)
    arrays = points.tobytes() + bytes(8 * 5) + cells.tobytes() + bytes(8 * 12)
    (folder / "packed/hollow").write_bytes(header + arrays + struct.pack("<2i", 0, 4) + b"wall")
    volume = struct.pack("<i2B2i4s5i", 1, 1, 0, 1, 4, b"wall", 4, 0, 1, 2, 3)
    (folder / "packed/volume").write_bytes(b"\2" + (folder / "packed/hollow").read_bytes()[1:] + volume)


def write_wrapped(folder):
    for name in ("obj/polygons", "netgen/volume", "stl/hollow0", "stl/solids", "ply/hollow0", "off/hollow", "gmsh/curve0_0"):
        data, stem = (folder / name).read_bytes(), name.replace("/", "_")
        (folder / "file" / stem).write_bytes(data)
        (folder / "file" / f"{stem}.gz").write_bytes(gzip.compress(data[:99], 0) + gzip.compress(data[99:]))
        (folder / "file" / f"{stem}.wide").write_bytes(data.decode("latin-1").encode("utf-16"))


def main():
    folder = pathlib.Path(sys.argv[1])
    for target in ("gmsh", "stl", "obj", "ply", "off", "netgen", "file", "packed"):
        (folder / target).mkdir(parents=True)
    for name, text in TEXTS.items():
        (folder / name).write_text(text)
    write_gmsh(folder)
    write_hollow_tetrahedron(folder)
    write_wrapped(folder)


if __name__ == "__main__":
    main()
