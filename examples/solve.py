"""The capacity of a conductor and the largest eigenvalues of its single layer operator, with petsc4py and slepc4py.

    python3 solve.py PREFIX/lib/libpetscgca.so -mat_gca_mesh part.stl -pc_type gca -eps_nev 4
"""
import ctypes
import math
import sys
from typing import Any

import slepc4py

slepc4py.init(sys.argv)
from petsc4py import PETSc  # noqa: E402
from slepc4py import SLEPc  # noqa: E402

# With -dll_append, options alone give the operator.
# ctypes also calls the C functions; a PETSc object goes in as its handle.
gca = ctypes.CDLL(sys.argv[1])
if gca.PetscGCAInitializePackage():
    sys.exit(f"{sys.argv[1]} was built for another PETSc")

V = PETSc.Mat().create()
V.setType("gca")
V.setFromOptions()
V.setUp()
V.assemble()


def one(x: Any, normal: Any, value: Any, context: Any) -> int:
    """The potential on the surface, for a PETSc with real scalars."""
    value[0] = 1.0
    return 0


doubles = ctypes.POINTER(ctypes.c_double)
MatGCAFunctionFn = ctypes.CFUNCTYPE(ctypes.c_int, doubles, doubles, doubles, ctypes.c_void_p)
MAT_GCA_ROWS = 0
charge, areas = V.createVecs()
matrix_handle = ctypes.c_void_p(V.handle)
areas_handle = ctypes.c_void_p(areas.handle)
if gca.MatGCAIntegrate(matrix_handle, MAT_GCA_ROWS, MatGCAFunctionFn(one), None, areas_handle):
    sys.exit("MatGCAIntegrate failed")

ksp = PETSc.KSP().create()
ksp.setOperators(V)
ksp.setType("cg")
ksp.setTolerances(rtol=1e-8)
ksp.setFromOptions()
ksp.solve(areas, charge)
if ksp.getConvergedReason() < 0:
    sys.exit("The solve did not converge")
PETSc.Sys.Print(f"capacity {areas.dot(charge) / (4 * math.pi):.6f} after {ksp.getIterationNumber()} iterations")

# The mass matrix is diag(areas), so scaling by its inverse root turns V x = lambda M x into a standard problem.
areas.sqrtabs()
areas.reciprocal()
V.diagonalScale(areas, areas)
eps = SLEPc.EPS().create()
eps.setOperators(V)
eps.setProblemType(SLEPc.EPS.ProblemType.HEP)
eps.setFromOptions()
eps.solve()
for i in range(min(eps.getConverged(), eps.getDimensions()[0])):
    PETSc.Sys.Print(f"eigenvalue {eps.getEigenvalue(i).real:.6f}")
