"""Prints a body with labelled surfaces as an OBJ file: dielectric_bodies.py BODY RESOLUTION [SIZE].

Each solid lists all of its faces, so a face that two share occurs twice."""
import itertools
import math
import sys


def octant(s):
    """The triangles of x + y + z = s on the integer grid."""
    for i in range(s):
        for j in range(s - i):
            yield (i, j, s - i - j), (i + 1, j, s - i - j - 1), (i, j + 1, s - i - j - 1)
            if i + j + 1 < s:
                yield (i + 1, j, s - i - j - 1), (i + 1, j + 1, s - i - j - 2), (i, j + 1, s - i - j - 1)


def sphere(s, radius, halves=(1, -1), centre=0, height=None):
    def place(point, signs):
        x, y, z = (sign * c / math.hypot(*point) for sign, c in zip(signs, point))
        return centre + radius * x, radius * y, (radius if height is None else height) * z

    for signs in itertools.product((1, -1), (1, -1), halves):
        for triangle in octant(s):
            yield [place(point, signs) for point in triangle]


def annulus(s, inner, outer):
    def place(i, ring, signs):
        radius = inner + (outer - inner) * ring / rings
        return radius * (signs[0] * i / math.hypot(i, s - i)), radius * (signs[1] * (s - i) / math.hypot(i, s - i)), 0

    rings = max(s // 2, 1)
    for signs, i, ring in itertools.product(itertools.product((1, -1), repeat=2), range(s), range(rings)):
        yield [place(i, ring, signs), place(i + 1, ring, signs), place(i + 1, ring + 1, signs)]
        yield [place(i, ring, signs), place(i + 1, ring + 1, signs), place(i, ring + 1, signs)]


def voxels(low, high):
    return set(itertools.product(*map(range, low, high)))


def solid(s, cubes):
    """The surface of a set of unit cubes, with each face in 2 s^2 triangles."""
    for cube, axis, top in itertools.product(sorted(cubes), range(3), (0, 1)):
        if tuple(c + (d == axis) * (2 * top - 1) for d, c in enumerate(cube)) in cubes:
            continue
        for i, j in itertools.product(range(s), repeat=2):
            offsets = [(top * s, i + di, j + dj) for di, dj in ((0, 0), (1, 0), (1, 1), (0, 1))]
            a, b, c, d = (tuple((s * cube[k] + offset[k - axis]) / s for k in range(3)) for offset in offsets)
            yield from ([a, b, c], [a, c, d])


def coated(s, outer=2):
    return {"core": sphere(s, 1), "coat": sphere(s, outer)}


def layers(s):
    return {"outer": sphere(s, 3), "core": sphere(s, 1), "inner": sphere(s, 2)}


def equator(s):
    def half(side):
        return [*sphere(s, 1, [side]), *sphere(s, 2, [side]), *annulus(s, 1, 2)]

    return {"inner": sphere(s, 1), "outer": sphere(s, 2), "upper": half(1), "lower": half(-1)}


def equator_in_groups(s):
    spheres, halves = {"inner": 1, "outer": 2}, {"upper": 1, "lower": -1}
    caps = {f"{name} {half}": sphere(s, spheres[name], [halves[half]]) for name in spheres for half in halves}
    return {**caps, "upper lower": annulus(s, 1, 2)}


def halves_in_groups(s):
    """The same, but the outer sphere is no conductor, so that each dielectric's name is also a whole label's."""
    return {name.replace("outer ", ""): triangles for name, triangles in equator_in_groups(s).items()}


def board(s):
    """A trace on a board that is thirty times as wide as thick, so that its sides are slivers."""
    faces = [[(30 * x, 30 * y, z) for x, y, z in triangle] for triangle in solid(s, {(0, 0, 0)})]
    return {"trace": [t for t in faces if all(z == 1 and 9 < x < 21 for x, _, z in t)], "board": faces}


def disc(s):
    """The unit disc in the confocal spheroid of height 1."""
    return {"disc": sphere(s, 1, [1], height=0), "coat": sphere(s, math.sqrt(2), height=1)}


def beads(s, count=1):
    """Dielectric balls in a row beside the conductor."""
    return {"core": sphere(s, 1), "beads": [t for k in range(int(count)) for t in sphere(s, 1, centre=3 * k + 3)]}


def strip(s):
    """A plate in the plane between two dielectrics, in a cage."""
    plate = [t for t in solid(s, voxels((1, 1, 1), (2, 2, 2))) if all(z == 1 for _, _, z in t)]
    return {
        "plate": plate,
        "cage": solid(s, voxels((0, 0, 0), (3, 3, 2))),
        "lower": solid(s, voxels((0, 0, 0), (3, 3, 1))),
        "upper": solid(s, voxels((0, 0, 1), (3, 3, 2))),
    }


def stairs(s):
    """Two dielectric cubes that share only an edge, and a conductor on one of them."""
    return {"metal": solid(s, {(0, 0, 1)}), "first": solid(s, {(0, 0, 0)}), "second": solid(s, {(1, 1, 0)})}


def bus(s):
    """Two layers of four bars, with every gap and overhang as wide as a bar."""
    lower = {f"lower{k}": solid(s, voxels((2 * k + 1, 0, 0), (2 * k + 2, 9, 1))) for k in range(4)}
    upper = {f"upper{k}": solid(s, voxels((0, 2 * k + 1, 2), (9, 2 * k + 2, 3))) for k in range(4)}
    return {**lower, **upper}


def main():
    numbers: dict[tuple[float, ...], int] = {}
    for name, triangles in globals()[sys.argv[1]](int(sys.argv[2]), *map(float, sys.argv[3:])).items():
        print("g", name)
        for triangle in triangles:
            for point in triangle:
                if point not in numbers:
                    numbers[point] = len(numbers) + 1
                    print("v", *point)
            print("f", *(numbers[point] for point in triangle))


main()
