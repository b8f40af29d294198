"""Prints the largest relative error of what gca-scatter wrote for the unit sphere, against Mie's series.

mie.py FILE.csv RADIUS OPTION...   a table, with any number of waves
mie.py FILE.vti OPTION...          the total wave on a grid
The options are those that the program was given.
"""
import cmath
import csv
import math
import sys
from xml.etree import ElementTree

ORDERS = 25


def hankels(z):
    h = [-1j * cmath.exp(1j * z) / z, -cmath.exp(1j * z) * (z + 1j) / z**2]
    for n in range(1, ORDERS):
        h.append((2 * n + 1) / z * h[n] - h[n - 1])
    return h


def bessel(n, z):
    term = z**n / math.prod(range(1, 2 * n + 2, 2))
    total = 0.0
    for k in range(1, 40):
        total += term
        term *= -z * z / (2 * k * (2 * n + 2 * k + 1))
    return total


def bessels(z):
    return [bessel(n, z) for n in range(ORDERS + 1)]


def slopes(values, z):
    """The derivatives in r of the functions of z r, at r = 1."""
    return [n * values[n] - z * values[n + 1] for n in range(ORDERS)]


def series(weights, values, cosine):
    legendre = [1.0, cosine]
    for n in range(1, ORDERS):
        legendre.append(((2 * n + 1) * cosine * legendre[n] - n * legendre[n - 1]) / (n + 1))
    return sum((2 * n + 1) * 1j**n * weights[n] * values[n] * legendre[n] for n in range(ORDERS))


class Sphere:
    """The wave is the series of j + outer h outside, and of inner j inside."""

    def __init__(self, kappa, options):
        def number(name):
            return complex(options.get(name, "1").replace("i", "j"))

        self.kappa, self.inner_kappa = kappa, kappa * number("-index")
        j, h, j1 = bessels(kappa), hankels(kappa), bessels(self.inner_kappa)
        dj, dh, dj1 = slopes(j, kappa), slopes(h, kappa), slopes(j1, self.inner_kappa)
        penetrable = "-index" in options or "-density" in options
        self.outer, self.inner = [], []
        for n in range(ORDERS):
            # On the surface the wave and its slope are in this proportion.
            if penetrable:
                value, slope = j1[n], dj1[n] / number("-density")
            elif "-impedance" in options:
                value, slope = number("-impedance"), -1j * kappa
            else:
                value, slope = (1, 0) if options.get("-boundary") == "hard" else (0, 1)
            determinant = value * dh[n] - slope * h[n]
            self.outer.append((slope * j[n] - value * dj[n]) / determinant)
            self.inner.append((j[n] * dh[n] - dj[n] * h[n]) / determinant if penetrable else 0)

    def scattered(self, r, cosine):
        return series(self.outer, hankels(self.kappa * r), cosine)

    def far(self, cosine):
        return series(self.outer, [(-1j) ** (n + 1) / self.kappa for n in range(ORDERS)], cosine)

    def total(self, r, cosine):
        if r < 1 - 1e-9:
            return series(self.inner, bessels(self.inner_kappa * r), cosine)
        return cmath.exp(1j * self.kappa * r * cosine) + self.scattered(r, cosine)


def relative_error(pairs):
    return max(abs(found - exact) for found, exact in pairs) / max(abs(exact) for _, exact in pairs)


def unit_vector(v):
    return [x / math.hypot(*v) for x in v]


def given_wave(options):
    direction = [float(x) for x in options.get("-direction", "1,0,0").split(",")]
    return [complex(options.get("-mat_gca_wavenumber", str(math.pi)).replace("i", "j")), *unit_vector(direction[:3])]


def table_error(path, radius, options):
    waves: dict[tuple, list] = {}
    with open(path, newline="") as table:
        for line in list(csv.reader(table))[1:]:
            numbers = [float(x) for x in line]
            waves.setdefault(tuple(numbers[5:] or given_wave(options)), []).append(numbers)
    errors = []
    for (kappa, x, y, _), rows in waves.items():
        sphere = Sphere(kappa, options)
        near, far = [], []
        for row in rows:
            cosine = x * math.cos(math.radians(row[0])) + y * math.sin(math.radians(row[0]))
            incident = cmath.exp(1j * kappa * radius * cosine)
            near.append((complex(row[1], row[2]), sphere.total(radius, cosine) - incident))
            far.append((complex(row[3], row[4]), sphere.far(cosine)))
        errors += [relative_error(near), relative_error(far)]
    return max(errors)


def grid_error(path, options):
    image = ElementTree.parse(path).getroot()[0]
    size = [int(x) + 1 for x in image.attrib["WholeExtent"].split()[1::2]]
    origin, spacing = ([float(x) for x in image.attrib[name].split()] for name in ("Origin", "Spacing"))
    arrays = {array.get("Name"): [float(x) for x in str(array.text).split()] for array in image.iter("DataArray")}
    assert all(len(values) == math.prod(size) for values in arrays.values())
    kappa, *direction = given_wave(options)
    sphere = Sphere(kappa, options)
    pairs = []
    for i, inside in enumerate(arrays["inside"]):
        point = [origin[d] + spacing[d] * (i // math.prod(size[:d]) % size[d]) for d in range(3)]
        r = math.hypot(*point)
        found = complex(arrays["total_real"][i], arrays["total_imag"][i])
        assert 0 < inside < 0.5 if abs(r - 1) < 1e-9 else inside == (r < 1), (point, inside)
        assert math.isclose(arrays["total_modulus"][i], abs(found), rel_tol=1e-5)
        pairs.append((found, sphere.total(r, sum(d * x for d, x in zip(direction, point)) / r if r else 1)))
    return relative_error(pairs)


def read_options(words):
    return dict(zip(words[::2], words[1::2]))


if sys.argv[1].endswith(".vti"):
    print(grid_error(sys.argv[1], read_options(sys.argv[2:])))
else:
    print(table_error(sys.argv[1], float(sys.argv[2]), read_options(sys.argv[3:])))
