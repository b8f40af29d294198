/* The norms of a compressed operator, by power iteration in both at once. */
#include "compress/norms.h"
#include "operator/plan.h"

enum {
  POWER_STEPS = 3 /* each with the operator and its transpose */
};

typedef struct {
  GCAOperator     *op;
  const GCASource *source;
  GCAArena         arena;
  PetscScalar     *vector[2][GCA_NORMS]; /* by side: this process's part of each iterate */
} Iteration;

/* Takes a side's products to the next factors: scaled, normalised, conjugated and scaled again. */
static PetscErrorCode Rescale(const Iteration *it, GCASide s, PetscReal length[GCA_NORMS])
{
  const GCASourceSide *side = &it->source->side[s];
  const GCAPlanLink   *link = &it->op->plan->link[s];

  PetscFunctionBegin;
  for (int norm = 0; norm < GCA_NORMS; norm++) {
    PetscScalar *v = it->vector[s][norm];

    length[norm] = 0;
    for (PetscInt i = 0; i < link->nlocal; i++) {
      v[i] *= GCAUnknownScale(side, norm, link->first + i);
      length[norm] += GCAAbsSquared(v[i]);
    }
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, length, GCA_NORMS, MPIU_REAL, MPI_SUM, it->op->comm));
  for (int norm = 0; norm < GCA_NORMS; norm++) {
    PetscScalar *v = it->vector[s][norm];

    length[norm] = PetscSqrtReal(length[norm]);
    if (!(length[norm] > 0)) continue;
    for (PetscInt i = 0; i < link->nlocal; i++)
      v[i] = PetscConj(v[i]) * (GCAUnknownScale(side, norm, link->first + i) / length[norm]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The start is the columns' strengths times numbers scattered over [-1, 3), so it has a smooth and a rough part. */
static PetscErrorCode Start(Iteration *it)
{
  const GCASourceSide *cols = &it->source->side[GCA_COLS];
  const GCAPlanLink   *link = it->op->plan->link;

  PetscFunctionBegin;
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++)
    for (int norm = 0; norm < GCA_NORMS; norm++)
      PetscCall(GCAArenaTake(&it->arena, link[s].nlocal, &it->vector[s][norm]));
  for (PetscInt i = 0; i < link[GCA_COLS].nlocal; i++) {
    const PetscInt  j         = link[GCA_COLS].first + i;
    const PetscReal scattered = (PetscReal)(GCAHash(j) >> 16) / 0x1p14 - 1;

    for (int norm = 0; norm < GCA_NORMS; norm++)
      it->vector[GCA_COLS][norm][i] = cols->strength[j / cols->bs] * scattered;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Iterate(Iteration *it, PetscReal length[GCA_NORMS])
{
  const GCAPlanLink *link = it->op->plan->link;

  PetscFunctionBegin;
  GCACallOnAll(it->op->comm, Start(it));
  PetscCall(Rescale(it, GCA_COLS, length));
  for (int step = 0; step < 2 * POWER_STEPS; step++) {
    const GCASide      to   = step % 2 ? GCA_COLS : GCA_ROWS;
    const GCASide      from = GCAOtherSide(to);
    const GCAApplyMode mode = to == GCA_ROWS ? GCA_APPLY : GCA_APPLY_TRANSPOSE;

    for (int norm = 0; norm < GCA_NORMS; norm++)
      PetscCall(GCAOperatorApply(it->op, mode, 1, it->vector[from][norm], link[from].nlocal, it->vector[to][norm],
                                 link[to].nlocal));
    PetscCall(Rescale(it, to, length));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAEstimateOperatorNorms(GCAOperator *op, const GCASource *source, PetscReal norm[GCA_NORMS])
{
  Iteration      it = {.op = op, .source = source};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = Iterate(&it, norm);
  PetscCall(GCAArenaDestroy(&it.arena));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
