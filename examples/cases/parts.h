/* Stand-ins for meshes as users have them. */
#pragma once
#include <petscgca.h>

/* A crankshaft of 1744 well-shaped triangles, with narrow gaps between its webs, as a mesh generator leaves it. */
PetscErrorCode SetCrankshaft(Mat A);
/* A hinge of 1176 triangles, most of them slivers, as a CAD program writes it. */
PetscErrorCode SetHinge(Mat A);
