"""Draws the figures of the paper's experiments, from the CSV files in a folder: plot.py FOLDER"""
import csv
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

Row = dict[str, str]


class Axis(NamedTuple):
    label: str
    value: Callable[[Row], float]
    scale: str = "linear"


TRIANGLES = Axis("triangles", lambda row: float(row["n"]), "log")
ORDER = Axis("quadrature order m", lambda row: float(row["m"]))
ERROR = Axis("relative error, spectral norm", lambda row: float(row["error"]), "log")
MEMORY = Axis("KB per triangle", lambda row: 1024 * float(row["megabytes"]) / float(row["n"]))
TIME = Axis("set-up, ms per triangle", lambda row: 1000 * float(row["seconds"]) / float(row["n"]))
LOG_MEMORY, LOG_TIME = MEMORY._replace(scale="log"), TIME._replace(scale="log")
AGAINST_N = [(TRIANGLES, MEMORY), (TRIANGLES, TIME)]
AGAINST_M_AND_ERROR = [(ORDER, ERROR), (ORDER, LOG_MEMORY), (ERROR, LOG_MEMORY), (ERROR, LOG_TIME)]

FIGURES = {
    "methods": ("The methods for V on the sphere, δ = diam/2, η = 1", AGAINST_M_AND_ERROR),
    "delta": ("The distance δ of the Green box: V on the sphere, η = 1", AGAINST_N),
    "eta": ("The admissibility parameter η: V on the sphere, δ = diam/2", AGAINST_N),
    "scaling": ("Fixed m, tolerance and leaf size: V on the sphere, δ = diam, η = 2", AGAINST_N),
    "recompression": ("With recompression: V and K on the sphere, δ = diam, η = 2", AGAINST_N),
}


def read_curves(table: Path) -> dict[str, list[Row]]:
    with table.open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    several_operators = len({row.get("operator") for row in rows}) > 1
    curves: dict[str, list[Row]] = {}
    for row in rows:
        label = f"{row['operator']}, {row['variant']}" if several_operators else row["variant"]
        curves.setdefault(label, []).append(row)
    return curves


def draw(table: Path, title: str, panels: list[tuple[Axis, Axis]]) -> None:
    curves = read_curves(table)
    figure = Figure(figsize=(9, 1.7 * len(panels)), layout="constrained")
    figure.suptitle(title)
    for axes, (x, y) in zip(figure.subplots(len(panels) // 2, 2).flat, panels):
        for (label, rows), marker in zip(curves.items(), "osd^Dv"):
            axes.plot([x.value(row) for row in rows], [y.value(row) for row in rows], marker=marker, label=label)
        axes.set(xlabel=x.label, xscale=x.scale, ylabel=y.label, yscale=y.scale)
        if x is not ERROR:
            ticks = sorted({x.value(row) for rows in curves.values() for row in rows})
            axes.set_xticks(ticks, [f"{tick:.0f}" for tick in ticks])
            axes.set_xticks([], minor=True)
        if y.scale == "linear":
            axes.set_ylim(bottom=0)
        elif y is not ERROR:
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axes.yaxis.set_minor_formatter(NullFormatter())
        axes.grid(alpha=0.3)
    figure.axes[1].legend(loc="upper left", bbox_to_anchor=(1, 1))
    figure.savefig(table.with_suffix(".png"), dpi=90)
    print(table.with_suffix(".png"))


if __name__ == "__main__":
    for name, (title, panels) in FIGURES.items():
        path = Path(sys.argv[1]) / f"{name}.csv"
        if path.exists():
            draw(path, title, panels)
