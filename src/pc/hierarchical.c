/* The variant "hierarchical": a loose factorisation of mat/direct/direct.h. It leaves out the pivots' signs, so that it
   is positive definite for every Hermitian matrix, as MINRES and the symmetric halves need. The preconditioned matrix
   then has its eigenvalues near 1 and -1.

   For a block system that would double the iterations, and its residual would be no guide to the error. So it keeps the
   signs there, unless the Krylov method needs a definite preconditioner. */
#include "mat/direct/direct.h"
#include "mat/ops/traits.h"
#include "pc/pcgca.h"

static GCADirect **DirectOf(PC pc)
{
  return (GCADirect **)&GCAPCState(pc)->data;
}

static PetscErrorCode SetUp(PC pc)
{
  PetscFunctionBegin;
  PetscCall(GCAMatIsSystem(pc->pmat, &GCAPCState(pc)->system));
  PetscCall(GCADirectCreate(pc->pmat, GCA_USE_PRECONDITIONER, GCAPCState(pc)->rtol, DirectOf(pc)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static GCASolveParts PartsOf(PC pc, GCAPCProduct product)
{
  const GCAPC *gca   = GCAPCState(pc);
  const bool   whole = product == GCA_WHOLE || product == GCA_WHOLE_TRANSPOSE;

  return (GCASolveParts){.transposed = (PetscBool)(product == GCA_WHOLE_TRANSPOSE),
                         .forward    = (PetscBool)(product != GCA_RIGHT_HALF),
                         .signs      = (PetscBool)(whole && gca->system && !gca->must_be_definite),
                         .backward   = (PetscBool)(product != GCA_LEFT_HALF)};
}

static PetscErrorCode Apply(PC pc, GCAPCProduct product, Vec x, Vec y)
{
  return GCADirectSolve(*DirectOf(pc), PartsOf(pc, product), x, y);
}

static PetscErrorCode ApplyBlock(PC pc, Mat X, Mat Y)
{
  return GCADirectSolveMany(*DirectOf(pc), PartsOf(pc, GCA_WHOLE), X, Y);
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
