"""Reads with meshio what parallel.c wrote, and removes it: read_back.py FOLDER IS_COMPLEX."""
import csv
import pathlib
import shutil
import sys

import meshio
import numpy as np

folder, is_complex = pathlib.Path(sys.argv[1]), sys.argv[2] == "1"


def field(count, width=1):
    values = np.arange(count * width) + 0.1
    if width == 1:
        return values
    return np.hstack([values.reshape(count, width), np.zeros((count, 3 - width))])


def check_wave(data):
    assert np.array_equal(data["wave_real" if is_complex else "wave"], field(98))
    assert not is_complex or np.array_equal(data["wave_imag"], -np.arange(98))


assert sorted(path.name for path in folder.iterdir()) == ["circle.vtu", "cube.vtu", "points.vtu", "table.csv"]

cube = meshio.read(folder / "cube.vtu")
assert abs(np.linalg.det(cube.points[cube.cells_dict["triangle"]]).sum() / 6 - 1) < 1e-13
assert np.array_equal(cube.cell_data['a<b>&"c" ä '][0], field(192))
assert np.array_equal(cube.cell_data["part"][0], field(192, 3))
assert not cube.cell_data["part (2)"][0].any() and not cube.cell_data["label"][0].any()
assert np.array_equal(cube.point_data["flow"], field(98, 3))
check_wave(cube.point_data)

circle = meshio.read(folder / "circle.vtu")
assert np.array_equal(circle.cells_dict["line"][:, 1], np.roll(np.arange(98), -1))
assert np.array_equal(circle.cell_data["own"][0], field(98, 2)) and np.array_equal(circle.point_data["own"], field(98, 2))

points = meshio.read(folder / "points.vtu")
assert np.array_equal(points.points, field(98, 2)) and len(points.cells_dict["vertex"]) == 98
assert np.array_equal(points.point_data["flow"], field(98, 3))
check_wave(points.point_data)

with open(folder / "table.csv", newline="") as file:
    assert list(csv.reader(file)) == [["name", "'=1+1", 'a,"b"'], ["'-x", "0.1", repr(-1 / 3)], ["plain", "", "1e-300"]]

shutil.rmtree(folder)
