#include "factor/terms.h"

/* Whether the mirror images of a symmetric operator's blocks, as scaled, are those that the job's symmetry implies. */
static PetscBool Folds(const GCAFactorJob *job, const GCAFactorTerm *term)
{
  const PetscBool hermitian = GCAMirrorConjugates(job);

  if (job->nsides == 2 || term->op->tree.nsides == 2) return PETSC_FALSE;
  if (hermitian && (!term->real || PetscImaginaryPart(term->factor) != 0)) return PETSC_FALSE;
  if (!term->scale[GCA_ROWS] && !term->scale[GCA_COLS]) return PETSC_TRUE;
  for (PetscInt i = 0; i < job->input->layout->N; i++) {
    const PetscScalar left  = term->scale[GCA_ROWS] ? term->scale[GCA_ROWS][i] : 1;
    const PetscScalar right = term->scale[GCA_COLS] ? term->scale[GCA_COLS][i] : 1;

    if (left != (hermitian ? PetscConj(right) : right)) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

GCATermReading GCAReadingOf(const GCAFactorJob *job, const GCAFactorTerm *term)
{
  if (term->op && Folds(job, term)) return (GCATermReading){.factor = GCAPhaseOf(term), .folded = PETSC_TRUE};
  return (GCATermReading){.factor    = GCAShareOfEntry(job) * GCAPhaseOf(term),
                          .both_ways = (PetscBool)(term->op && term->op->tree.nsides == 1)};
}

void GCATermScales(const GCAFactorJob *job, const GCAFactorTerm *term, GCASide side, PetscInt count,
                   const PetscInt unknown[], PetscScalar scale[])
{
  const PetscReal *weight = term->op ? term->op->weight[GCATreeSide(&term->op->tree, side)] : NULL;
  const PetscReal  root   = PetscSqrtReal(PetscAbsScalar(term->factor));

  for (PetscInt i = 0; i < count; i++) {
    const PetscInt u = unknown[i];

    scale[i] = root * (weight ? job->scale[side][u] / weight[u] : job->scale[side][u]);
    if (term->scale[side]) scale[i] *= term->scale[side][u];
  }
}

GCASelection GCASelectLeafRun(const GCAFactorJob *job, GCASide side, PetscInt count, const PetscInt unknown[],
                              PetscInt positions[])
{
  GCASelection run = {.cluster = job->leaf[side][unknown[0]], .first = job->position[side][unknown[0]]};

  for (; run.count < count && job->leaf[side][unknown[run.count]] == run.cluster; run.count++) {
    positions[run.count] = job->position[side][unknown[run.count]];
    if (positions[run.count] != run.first + run.count) run.list = positions;
  }
  return run;
}

PetscErrorCode GCAListLocalUnknowns(GCAFactorJob *job, GCASide side, PetscInt **list)
{
  const PetscLayout layout = job->input->layout;
  PetscInt          count  = 0;

  PetscFunctionBegin;
  PetscCall(GCAArenaTake(job->team.arena, layout->n, list));
  for (const PetscInt *u = job->unknown[side]; count < layout->n; u++)
    if (*u >= layout->rstart && *u < layout->rend) (*list)[count++] = *u;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAUnpackToArena(const GCAFactorJob *job, const GCAPacked *matrix, PetscScalar **values)
{
  PetscCall(GCAArenaTake(job->team.arena, (size_t)matrix->rows * matrix->cols, values));
  (*GCA_SIMD_SELECT(job->settings->isa, GCAUnpack))(matrix, *values);
  return PETSC_SUCCESS;
}
