#include "pc/options.h"

enum {
  DEFAULT_NEIGHBOURS = 24,  /* more cost set-up time and save iterations */
  MOST_NEIGHBOURS    = 2000 /* the local systems are dense, so their cost is cubic in this */
};

/* A preconditioner gains little from more than a few digits. */
static const PetscReal DEFAULT_RTOL  = 1e-3;
static const PetscReal TIGHTEST_RTOL = 1e-10;
static const PetscReal LOOSEST_RTOL  = 1e-2;

static const char *const types[] = {"auto", "factor", "opposite", "near", "hierarchical", "PCGCAType", "PC_GCA_", NULL};
const char *const *const PCGCATypes = types;

GCAPC GCAPCDefaults(void)
{
  return (GCAPC){.type = PC_GCA_AUTO, .neighbours = DEFAULT_NEIGHBOURS, .rtol = DEFAULT_RTOL};
}

/* *gca is NULL if the PC has another type. */
static PetscErrorCode FindState(PC pc, GCAPC **gca)
{
  PetscBool is_gca;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCGCA, &is_gca));
  *gca = is_gca ? pc->data : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetState(PC pc, GCAPC **gca)
{
  PetscFunctionBegin;
  PetscCall(FindState(pc, gca));
  PetscCheck(*gca, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONG,
             "The preconditioner is not of type gca. Call PCSetType(pc, PCGCA) first");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCGCASetType(PC pc, PCGCAType type)
{
  GCAPC *gca = NULL;

  PetscFunctionBegin;
  PetscCall(FindState(pc, &gca));
  if (!gca || gca->type == type) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck((unsigned)type <= PC_GCA_HIERARCHICAL, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "%d is no PCGCAType", (int)type);
  gca->type       = type;
  pc->setupcalled = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCGCAGetType(PC pc, PCGCAType *type)
{
  GCAPC *gca = NULL;

  PetscFunctionBegin;
  PetscCall(GetState(pc, &gca));
  if (type) *type = gca->type;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCGCASetNeighbors(PC pc, PetscInt count)
{
  GCAPC *gca = NULL;

  PetscFunctionBegin;
  PetscCall(FindState(pc, &gca));
  if (!gca || gca->neighbours == count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(count >= 0 && count <= MOST_NEIGHBOURS, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "-pc_gca_neighbors is %" PetscInt_FMT ", but must be from 0 to %d", count, MOST_NEIGHBOURS);
  gca->neighbours = count;
  pc->setupcalled = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCGCAGetNeighbors(PC pc, PetscInt *count)
{
  GCAPC *gca = NULL;

  PetscFunctionBegin;
  PetscCall(GetState(pc, &gca));
  if (count) *count = gca->neighbours;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCGCASetTolerance(PC pc, PetscReal rtol)
{
  GCAPC *gca = NULL;

  PetscFunctionBegin;
  PetscCall(FindState(pc, &gca));
  if (!gca || gca->rtol == rtol) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(rtol >= TIGHTEST_RTOL && rtol <= LOOSEST_RTOL, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "-pc_gca_rtol is %g, but must be from 1e-10 to 1e-2", (double)rtol);
  gca->rtol       = rtol;
  pc->setupcalled = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCGCAGetTolerance(PC pc, PetscReal *rtol)
{
  GCAPC *gca = NULL;

  PetscFunctionBegin;
  PetscCall(GetState(pc, &gca));
  if (rtol) *rtol = gca->rtol;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCGCAGetNearPC(PC pc, PC *inner)
{
  GCAPC      *gca = NULL;
  const char *prefix;

  PetscFunctionBegin;
  PetscCall(GetState(pc, &gca));
  if (!gca->near) {
    PetscCall(PCCreate(PetscObjectComm((PetscObject)pc), &gca->near));
    PetscCall(PetscObjectIncrementTabLevel((PetscObject)gca->near, (PetscObject)pc, 1));
    PetscCall(PetscObjectSetOptions((PetscObject)gca->near, ((PetscObject)pc)->options));
    PetscCall(PCGetOptionsPrefix(pc, &prefix));
    PetscCall(PCSetOptionsPrefix(gca->near, prefix));
    PetscCall(PCAppendOptionsPrefix(gca->near, "near_"));
  }
  if (inner) *inner = gca->near;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAPCSetFromOptions(PC pc, GCAOptionItems PetscOptionsObject)
{
  GCAPC     chosen = *GCAPCState(pc);
  PetscEnum type   = (PetscEnum)chosen.type;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "GCA preconditioner options");
  PetscCall(PetscOptionsEnum(
    "-pc_gca_type",
    "Sparse inverse factors, the opposite operator, -near_pc_type on the near field, or a loose factorisation",
    "PCGCASetType", PCGCATypes, type, &type, NULL));
  PetscCall(PetscOptionsInt("-pc_gca_neighbors", "Nearest predecessors in the pattern of the factors",
                            "PCGCASetNeighbors", chosen.neighbours, &chosen.neighbours, NULL));
  PetscCall(PetscOptionsReal("-pc_gca_rtol", "Accuracy of the entries, the operator or the factorisation",
                             "PCGCASetTolerance", chosen.rtol, &chosen.rtol, NULL));
  PetscOptionsHeadEnd();
  PetscCall(PCGCASetType(pc, (PCGCAType)type));
  PetscCall(PCGCASetNeighbors(pc, chosen.neighbours));
  PetscCall(PCGCASetTolerance(pc, chosen.rtol));
  PetscFunctionReturn(PETSC_SUCCESS);
}
