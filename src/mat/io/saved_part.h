/* One part of a saved matrix: the settings, the report, the mesh and the operator of one core. */
#pragma once
#include "mat/io/saved_sides.h"

/* All that is saved of a compressed term but its operator. The first part of a file also describes the matrix
   itself. */
typedef struct {
  GCACore       core;       /* without references; its source and recipe are used only if it has no mesh */
  GCAMesh      *coarse;     /* if the mesh is a refinement */
  GCAMesh      *row_coarse; /* when writing: what the rows' own mesh is refined from by the settings, or NULL */
  GCASavedSides sides;      /* when reading */
  PetscInt      version;    /* of the format, when reading */
  PetscBool     has_operator;
} GCASavedPart;

/* Collective. */
PetscErrorCode GCASavedPartWrite(GCAArchive *archive, const GCASavedPart *part);
/* Collective. Gives A the settings and the mesh or source of the next part, and sets it up; its sizes must turn out as
   given. With an operator, it also gets its chain's core, which still needs layouts. */
PetscErrorCode GCASavedPartRead(GCAArchive *archive, const PetscInt size[2], Mat A);

/* Process 0 warns of each option that set A to something else than a file then did. */
PetscErrorCode GCAWarnOfIgnoredOptions(Mat A, const GCASettings *before, const GCASettings *loaded);
