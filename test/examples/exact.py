"""Prints the largest relative error of an example's table for the unit sphere.

exact.py drag FILE MU HEIGHT    with the centre of turns at (0, 0, HEIGHT)
exact.py resonance FILE
"""
import csv
import math
import sys


def drag(rows, mu, height):
    move, turn = 6 * math.pi * mu, 8 * math.pi * mu
    exact = [[0.0] * 6 for _ in range(6)]
    for i in range(3):
        exact[i][i] = move
        exact[3 + i][3 + i] = turn + (move * height**2 if i < 2 else 0)
    exact[1][3] = exact[3][1] = move * height
    exact[0][4] = exact[4][0] = -move * height
    return max(abs(float(rows[i][1 + j]) - exact[i][j]) / math.sqrt(exact[i][i] * exact[j][j]) for i in range(6) for j in range(6))


def resonance(rows):
    exact = [math.pi] + 3 * [4.493409]
    assert len(rows) == len(exact), rows
    return max(abs(found / value - 1) for found, value in zip(sorted(float(row[0]) for row in rows), exact))


with open(sys.argv[2], newline="") as table:
    print(globals()[sys.argv[1]](list(csv.reader(table))[1:], *map(float, sys.argv[3:])))
