/* A Galerkin boundary element problem: a kernel, a form and two spaces. A function without a communicator or a Vec does
   not communicate, and has the same outcome on every process. */
#pragma once
#include "base/isa.h"
#include "form/form.h"
#include "kernel/user.h"
#include "source/source.h"
#include <petscmat.h>

/* It owns nothing, and may be copied. */
typedef struct {
  char                kernel[32]; /* the name of a GCAKernelType */
  GCAKernelParameters parameters;
  const GCAForm      *form;
  const GCASpaceType *space[2];            /* by GCASide */
  PetscScalar         mass;                /* this multiple of the mass matrix is added */
  PetscInt  regular_order, singular_order; /* fixed Gauss and Sauter-Schwab orders; 0 leaves them to the tolerance */
  GCAIsa    isa;
  GCAMesh  *row_mesh;     /* NULL if the rows live on the mesh that goes with the problem, as the columns do */
  PetscBool drops_rim[2]; /* by GCASide */
} GCAProblem;

static inline const GCAMesh *GCAProblemMesh(const GCAProblem *problem, const GCAMesh *mesh, GCASide side)
{
  return side == GCA_ROWS && problem->row_mesh ? problem->row_mesh : mesh;
}

/* Whether the rows and the columns are the same functions. */
static inline bool GCAProblemSidesAreAlike(const GCAProblem *problem)
{
  const bool same_rims = problem->drops_rim[GCA_ROWS] == problem->drops_rim[GCA_COLS];

  return !problem->row_mesh && problem->space[GCA_ROWS] == problem->space[GCA_COLS] && same_rims;
}

/* Those of the options, with the widest instruction set. */
GCAProblem GCAProblemDefaults(void);

/* Cheap. Fails, naming the cause and the remedy, unless the problem is defined on the mesh. Gives the block size,
   unless bs is NULL. With mesh NULL it checks what it can. */
PetscErrorCode GCAProblemCheck(const GCAProblem *problem, const GCAMesh *mesh, PetscInt *bs);
/* The same, and fails too if an element spans many wavelengths. */
PetscErrorCode GCAProblemCheckResolved(const GCAProblem *problem, const GCAMesh *mesh);
/* Process 0 warns if the mesh has under six elements a wavelength: once, and again whenever the number has halved.
   warned_phase, at first 0, remembers the wave's phase along the longest edge at the last warning. */
PetscErrorCode GCAProblemWarn(MPI_Comm comm, const GCAProblem *problem, const GCAMesh *mesh, PetscReal *warned_phase);

PetscBool      GCAProblemHasUserKernel(const GCAProblem *problem);
PetscBool      GCAProblemIsSymmetric(const GCAProblem *problem);
PetscErrorCode GCAProblemGetTraits(const GCAProblem *problem, PetscInt dim, GCASourceTraits *traits);

/* Of a user's kernel this is only what its parameters claim. */
PetscErrorCode GCAProblemGetKernel(const GCAProblem *problem, PetscInt dim, GCAKernel *kernel);
/* The kernel for integrating, which must not be moved. A user's is examined, for Green factors in the region. */
PetscErrorCode GCAProblemExamineKernel(const GCAProblem *problem, const GCAMesh *mesh, const GCABox *region,
                                       GCAExaminedKernel *examined);
PetscErrorCode GCAProblemCreateSpace(GCACohort *cohort, const GCAProblem *problem, const GCAMesh *mesh, GCASide side,
                                     GCASpace *space);
/* The columns' space as a potential takes it, with none of it held at zero. */
PetscErrorCode GCAProblemCreateDensitySpace(GCACohort *cohort, const GCAProblem *problem, const GCAMesh *mesh,
                                            GCASpace *space);

/* Collective. The known null space for vectors laid out like the model, or NULL; see form/null_space.h. With body NULL
   each closed part has a vector. Otherwise body gives each part's vector, from 0, or -1. */
PetscErrorCode GCAProblemCreateNullSpace(const GCAProblem *problem, const GCAMesh *mesh, const PetscInt body[],
                                         Vec model, MatNullSpace *null_space);
