/* The solve with a bare factorisation: a forward sweep, the signs, and a backward sweep. */
#include "base/error.h"
#include "factor/storage.h"

enum {
  ROWS_A_TILE = 64 /* of the user's vectors, so that the lines of the interleaved ones stay in the first cache */
};

typedef struct {
  GCAFactorization *factorization;
  GCASolveParts     parts;
  PetscInt          count, width; /* the vectors, and with the zero ones that fill the last line */
  MPI_Datatype      unit;         /* one entry of all the vectors */
} Pass;

static PetscScalar *WorkAt(const Pass *pass, PetscInt entry)
{
  return pass->factorization->work + (size_t)entry * pass->width;
}

static PetscErrorCode Sweep(const Pass *pass, GCASide side, GCASolveRound *round, PetscBool reverse)
{
  GCAFactorization *f     = pass->factorization;
  GCAStepList      *list  = &round->list[f->symmetry == GCA_UNSYMMETRIC ? side : GCA_ROWS];
  GCASweep          sweep = {.range = f->range, .reverse = reverse, .width = pass->width, .widest = f->widest};

  sweep.scratch = f->scratch;
  if (reverse) sweep.other_in = sweep.own_out = f->work;
  else sweep.own_in = sweep.other_out = f->work;
  return GCAStepListSweep(list, &f->crew, f->isa, &sweep);
}

static PetscErrorCode Forward(const Pass *pass, GCASide side)
{
  const GCAFactorization *f = pass->factorization;

  PetscFunctionBegin;
  for (GCASolveRound *round = f->round; round < f->round + f->nrounds; round++) {
    PetscCall(Sweep(pass, side, round, PETSC_FALSE));
    if (!round->copies) continue;
    PetscCall(PetscSFReduceBegin(round->copies, pass->unit, WorkAt(pass, round->first_copy), f->work, MPIU_SUM));
    PetscCall(PetscSFReduceEnd(round->copies, pass->unit, WorkAt(pass, round->first_copy), f->work, MPIU_SUM));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Backward(const Pass *pass, GCASide side)
{
  const GCAFactorization *f = pass->factorization;

  PetscFunctionBegin;
  for (GCASolveRound *round = f->round + f->nrounds; round-- > f->round;) {
    if (round->copies) {
      PetscCall(PetscSFBcastBegin(round->copies, pass->unit, f->work, WorkAt(pass, round->first_copy), MPI_REPLACE));
      PetscCall(PetscSFBcastEnd(round->copies, pass->unit, f->work, WorkAt(pass, round->first_copy), MPI_REPLACE));
    }
    PetscCall(Sweep(pass, side, round, PETSC_TRUE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Between the user's vectors, ld apart, and the interleaved ones of the work vector or the buffer. scale may be
   NULL. */
typedef struct {
  const GCASolveLink *link;
  const PetscReal    *scale;
  PetscBool           conjugate;
  PetscScalar        *user;
  size_t              ld;
} Port;

static inline void Interleave(const Pass *pass, const Port *port, const bool inward)
{
  const GCASolveLink *link        = port->link;
  const size_t        n           = pass->factorization->nlocal;
  PetscScalar        *interleaved = link->sf ? pass->factorization->user : WorkAt(pass, link->first);

  for (size_t first = 0; first < n; first += ROWS_A_TILE)
    for (size_t v = 0; v < (size_t)pass->count; v++)
      for (size_t i = first; i < PetscMin(first + ROWS_A_TILE, n); i++) {
        const size_t       entry = link->sf ? i : (size_t)link->entry[i];
        PetscScalar       *inner = &interleaved[entry * pass->width + v];
        PetscScalar       *outer = &port->user[v * port->ld + i];
        const PetscScalar *from  = inward ? outer : inner;
        PetscScalar       *to    = inward ? inner : outer;
        const PetscScalar  value = (port->scale ? port->scale[i] : 1) * *from;

        *to = port->conjugate ? PetscConj(value) : value;
      }
}

static PetscErrorCode Load(const Pass *pass, const Port *port)
{
  GCAFactorization *f = pass->factorization;

  PetscFunctionBegin;
  GCACrewZero(&f->crew, f->size, pass->width, f->work);
  if (port->link->sf && pass->count < pass->width) PetscCall(PetscArrayzero(f->user, (size_t)f->nlocal * pass->width));
  Interleave(pass, port, true);
  if (!port->link->sf) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFBcastBegin(port->link->sf, pass->unit, f->user, WorkAt(pass, port->link->first), MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(port->link->sf, pass->unit, f->user, WorkAt(pass, port->link->first), MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Store(const Pass *pass, const Port *port)
{
  const GCAFactorization *f = pass->factorization;

  PetscFunctionBegin;
  if (port->link->sf) {
    PetscCall(PetscSFReduceBegin(port->link->sf, pass->unit, WorkAt(pass, port->link->first), f->user, MPI_REPLACE));
    PetscCall(PetscSFReduceEnd(port->link->sf, pass->unit, WorkAt(pass, port->link->first), f->user, MPI_REPLACE));
  }
  Interleave(pass, port, false);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What happens to the pivots between the two sweeps. */
static void ApplySigns(const Pass *pass, bool conjugate)
{
  const GCAFactorization *f = pass->factorization;

  if (!conjugate && !(pass->parts.signs && f->info.negative)) return;
  for (PetscInt p = 0; p < f->npivots; p++) {
    const PetscReal sign  = pass->parts.signs ? f->sign[p] : 1;
    PetscScalar    *pivot = WorkAt(pass, p);

    for (PetscInt v = 0; v < pass->count; v++) pivot[v] = sign * (conjugate ? PetscConj(pivot[v]) : pivot[v]);
  }
}

/* A Hermitian factorisation has M_cols = conj(M_rows), which is applied by conjugating the vectors before and after. */
static PetscErrorCode Run(const Pass *pass, const PetscScalar b[], PetscInt ldb, PetscScalar x[], PetscInt ldx)
{
  GCAFactorization   *f         = pass->factorization;
  const GCASolveParts parts     = pass->parts;
  const GCASide       first     = parts.transposed ? GCA_COLS : GCA_ROWS;
  const GCASide       second    = GCAOtherSide(first);
  const bool          two_sides = f->symmetry == GCA_UNSYMMETRIC;
  const PetscBool     hermitian = (PetscBool)(PetscDefined(USE_COMPLEX) && f->symmetry == GCA_HERMITIAN);

  Port in = {
    .link = &f->pivots, .conjugate = (PetscBool)(hermitian && first == GCA_COLS), .user = (PetscScalar *)b, .ld = ldb};
  Port out = {.link = &f->pivots, .conjugate = (PetscBool)(hermitian && second == GCA_COLS), .user = x, .ld = ldx};

  PetscFunctionBegin;
  if (parts.forward) {
    in.link  = &f->unknowns[two_sides ? first : GCA_ROWS];
    in.scale = f->scale[first];
  }
  if (parts.backward) {
    out.link  = &f->unknowns[two_sides ? second : GCA_ROWS];
    out.scale = f->scale[second];
  }
  PetscCall(Load(pass, &in));
  if (parts.forward) PetscCall(Forward(pass, first));
  ApplySigns(pass, hermitian);
  if (parts.backward) {
    GCACrewZero(&f->crew, f->size - f->npivots, pass->width, WorkAt(pass, f->npivots));
    PetscCall(Backward(pass, second));
  }
  PetscCall(Store(pass, &out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void GCAFactorizationSetThreads(GCAFactorization *factorization, PetscInt threads)
{
  GCACrewSetThreads(&factorization->crew, threads);
}

PetscErrorCode GCAFactorizationSolve(GCAFactorization *factorization, GCASolveParts parts, PetscInt count,
                                     const PetscScalar b[], PetscInt ldb, PetscScalar x[], PetscInt ldx)
{
  const double share_of_sweeps = (parts.forward + parts.backward) / 2.0;

  PetscFunctionBegin;
  if (count > 1) GCACallOnAll(factorization->comm, GCAFactorizationReserve(factorization, GCAWidestPass(count)));
  else PetscCall(GCAFactorizationReserve(factorization, 1));
  for (PetscInt v = 0, now = 0; v < count; v += now) {
    const PetscScalar *b_now = b ? b + (size_t)v * ldb : NULL;
    PetscScalar       *x_now = x ? x + (size_t)v * ldx : NULL;

    now       = GCAVectorsInPass(count - v, PETSC_FALSE);
    Pass pass = {.factorization = factorization, .parts = parts, .count = now, .width = GCASweepWidth(now)};

    PetscCall(GCASweepUnitCreate(pass.width, &pass.unit));
    PetscCall(Run(&pass, b_now, ldb, x_now, ldx));
    PetscCall(GCASweepUnitDestroy(pass.width, &pass.unit));
  }
  PetscCall(PetscLogFlops((double)count * factorization->info.solve_flops * share_of_sweeps));
  PetscFunctionReturn(PETSC_SUCCESS);
}
