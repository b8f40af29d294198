"""Draws a cell field of a surface on a logarithmic scale, for these pages: draw_vtu.py FILE.vtu FIELD PICTURE.png"""
import sys

import meshio
import numpy
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

mesh = meshio.read(sys.argv[1])
surface = Poly3DCollection(mesh.points[mesh.cells_dict["triangle"]], cmap="viridis", norm=LogNorm(), linewidths=0, antialiased=False)
surface.set_array(numpy.ravel(mesh.cell_data[sys.argv[2]][0]))
low, high = mesh.points.min(axis=0), mesh.points.max(axis=0)
figure = Figure(figsize=(5, 3))
axes = figure.add_axes((0, 0, 0.8, 1), projection="3d", xlim=(low[0], high[0]), ylim=(low[1], high[1]), zlim=(low[2], high[2]))
axes.add_collection3d(surface)
axes.set_box_aspect(high - low, zoom=0.97)
axes.set_axis_off()
figure.colorbar(surface, cax=figure.add_axes((0.8, 0.15, 0.03, 0.7)), label=sys.argv[2], format="%g", ticks=LogLocator(subs=(1, 2, 5))).minorticks_off()
figure.savefig(sys.argv[3], dpi=100)
