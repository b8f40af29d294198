/* A term may be applied as Q^T X Q, with Q = I - N W^T, so that its null vectors N are exact. That differs from the
   stored X by W P^T + P W^T, with P = W N^T X N / 2 - X N. The difference is at the level of the operator's tolerance,
   and matters only beside a small shift. So only a tight factorisation takes it in, as generators that are due at the
   root. */
#include "factor/couplings.h"

enum {
  MOST_BODIES = 400 /* each gives every cluster two more generators on each side */
};

PetscInt GCAProjectionPairs(const GCAFactorJob *job, const GCAFactorTerm *term)
{
  if (job->settings->tolerance > GCA_FACTOR_LOOSEST_WITH_PROJECTION) return 0;
  return term->projection.count <= MOST_BODIES ? 2 * term->projection.count : 0;
}

/* Local vectors, and room for lists of this process's unknowns. */
typedef struct {
  GCAFactorJob        *job;
  const GCAFactorTerm *term;
  PetscScalar         *n, *w, *p; /* a column of N, W and P */
  PetscScalar         *dots;      /* that column of N^T X N */
  PetscInt            *rows[2];   /* by GCASide: all the unknowns, in the tree's order */
  PetscInt            *support;   /* those at which a generator is not zero */
  PetscScalar         *values;    /* its entries there */
} Work;

static PetscErrorCode TakeRoom(Work *work)
{
  GCAArena      *arena     = work->job->team.arena;
  const PetscInt n         = work->job->input->layout->n;
  PetscScalar  **vectors[] = {&work->n, &work->w, &work->p, &work->values};

  PetscFunctionBegin;
  for (size_t v = 0; v < PETSC_STATIC_ARRAY_LENGTH(vectors); v++) PetscCall(GCAArenaTake(arena, n + 1, vectors[v]));
  PetscCall(GCAArenaTake(arena, work->term->projection.count, &work->dots));
  PetscCall(GCAArenaTake(arena, n, &work->support));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    PetscCall(GCAListLocalUnknowns(work->job, side, &work->rows[side]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. Column k of N, W and P. */
static PetscErrorCode ComputeColumns(const Work *work, PetscInt k)
{
  const GCAProjection *projection = &work->term->projection;
  const PetscLayout    layout     = work->job->input->layout;
  const PetscInt      *body       = projection->body + layout->rstart;
  const PetscReal     *value      = projection->value + layout->rstart;
  const PetscReal     *weight     = projection->weight + layout->rstart;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < layout->n; i++) {
    work->n[i] = body[i] == k ? value[i] : 0;
    work->w[i] = body[i] == k ? weight[i] : 0;
  }
  PetscCall(GCAOperatorApply(work->term->op, GCA_APPLY, 1, work->n, layout->n, work->p, layout->n));
  PetscCall(PetscArrayzero(work->dots, projection->count));
  for (PetscInt i = 0; i < layout->n; i++)
    if (body[i] >= 0) work->dots[body[i]] += value[i] * work->p[i];
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, work->dots, (int)projection->count, MPIU_SCALAR, MPIU_SUM, work->job->comm));
  for (PetscInt i = 0; i < layout->n; i++)
    work->p[i] = (body[i] >= 0 ? weight[i] * work->dots[body[i]] / 2 : 0) - work->p[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddGenerator(const Work *work, GCASide side, PetscInt pair, const PetscScalar vector[])
{
  GCAFactorJob      *job       = work->job;
  const PetscLayout  layout    = job->input->layout;
  const GCASelection generator = {
    .cluster = GCA_GENERATORS, .count = 1, .first = GCAPairGenerator(job->couplings, pair, side)};
  const PetscScalar phase      = side == GCA_ROWS ? GCAPhaseOf(work->term) : 1;
  GCAFactorTerm     unweighted = *work->term;
  PetscInt          count      = 0;

  PetscFunctionBegin;
  for (const PetscInt *u = work->rows[side]; u < work->rows[side] + layout->n; u++)
    if (vector[*u - layout->rstart] != 0) work->support[count++] = *u;
  unweighted.op = NULL;
  GCATermScales(job, &unweighted, side, count, work->support, work->values);
  for (PetscInt i = 0; i < count; i++) work->values[i] *= phase * vector[work->support[i] - layout->rstart];
  PetscCall(GCAScatterGenerators(job, side, count, work->support, generator, work->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddPairs(const Work *work, PetscInt first)
{
  PetscFunctionBegin;
  PetscCall(AddGenerator(work, GCA_ROWS, first, work->w));
  PetscCall(AddGenerator(work, GCA_COLS, first, work->p));
  PetscCall(AddGenerator(work, GCA_ROWS, first + 1, work->p));
  PetscCall(AddGenerator(work, GCA_COLS, first + 1, work->w));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAImportProjection(GCAFactorJob *job, const GCAFactorTerm *term, PetscInt first_pair)
{
  const GCAArenaMark mark = GCAArenaGetMark(job->team.arena);
  Work               work = {.job = job, .term = term};

  PetscFunctionBegin;
  if (!GCAProjectionPairs(job, term)) PetscFunctionReturn(PETSC_SUCCESS);
  GCACallOnAll(job->comm, TakeRoom(&work));
  for (PetscInt k = 0; k < term->projection.count; k++) {
    PetscCall(ComputeColumns(&work, k));
    GCACallOnAll(job->comm, AddPairs(&work, first_pair + 2 * k));
  }
  GCAArenaRewind(job->team.arena, mark);
  PetscFunctionReturn(PETSC_SUCCESS);
}
