/* The variant "hierarchical": a loose factorisation of mat/direct/direct.h. It leaves out the pivots' signs, so that it
   is positive definite for every Hermitian matrix, as MINRES and the symmetric halves need. The preconditioned matrix
   then has its eigenvalues near 1 and -1. */
#include "mat/direct/direct.h"
#include "pc/pcgca.h"

static GCADirect **DirectOf(PC pc)
{
  return (GCADirect **)&GCAPCState(pc)->data;
}

static PetscErrorCode SetUp(PC pc)
{
  return GCADirectCreate(pc->pmat, GCA_USE_PRECONDITIONER, GCAPCState(pc)->rtol, DirectOf(pc));
}

static GCASolveParts PartsOf(GCAPCProduct product)
{
  return (GCASolveParts){.transposed = (PetscBool)(product == GCA_WHOLE_TRANSPOSE),
                         .forward    = (PetscBool)(product != GCA_RIGHT_HALF),
                         .backward   = (PetscBool)(product != GCA_LEFT_HALF)};
}

static PetscErrorCode Apply(PC pc, GCAPCProduct product, Vec x, Vec y)
{
  return GCADirectSolve(*DirectOf(pc), PartsOf(product), x, y);
}

static PetscErrorCode ApplyBlock(PC pc, Mat X, Mat Y)
{
  return GCADirectSolveMany(*DirectOf(pc), PartsOf(GCA_WHOLE), X, Y);
}

static PetscErrorCode View(PC pc, PetscViewer viewer)
{
  return GCADirectView(*DirectOf(pc), viewer);
}

static PetscErrorCode Reset(PC pc)
{
  return GCADirectDestroy(DirectOf(pc));
}

const GCAPCVariant GCAPCHierarchical = {"a loose hierarchical factorisation", SetUp, Apply, ApplyBlock, View, Reset};
