#!/bin/bash
# Stands in for "mpiexec -n COUNT PROGRAM..." where PETSc has no MPI.
exec "${@:3}"
