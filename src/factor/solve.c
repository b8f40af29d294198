/* The solve with a bare factorisation: a forward sweep, the signs, and a backward sweep. */
#include "base/error.h"
#include "factor/storage.h"

enum {
  ROWS_A_TILE = 64 /* of the user's vectors, so that the lines of the interleaved ones stay in the first cache */
};

typedef struct {
  const GCAFactorization *factorization;
  GCASolveParts           parts;
  PetscInt                count, width; /* the vectors, and with the zero ones that fill the last line */
  MPI_Datatype            unit;         /* one entry of all the vectors */
} Pass;

static PetscScalar *WorkAt(const Pass *pass, PetscInt entry)
{
  return pass->factorization->work + (size_t)entry * pass->width;
}

static void Sweep(const Pass *pass, GCASide side, const GCASolveRound *round, PetscBool reverse)
{
  const GCAFactorization *f     = pass->factorization;
  const GCAProductSteps   steps = {round->nsteps, f->step[side] + round->first_step};
  GCASweep                sweep = {
                   .range = f->range, .reverse = reverse, .width = pass->width, .widest = f->widest, .scratch = f->scratch};

  if (reverse) sweep.other_in = sweep.own_out = f->work;
  else sweep.own_in = sweep.other_out = f->work;
  (pass->width == 1 ? GCA_SIMD_SELECT(f->isa, GCASweepOne) : GCA_SIMD_SELECT(f->isa, GCASweepMany))(&steps, &sweep);
}

static PetscErrorCode Forward(const Pass *pass, GCASide side)
{
  const GCAFactorization *f = pass->factorization;

  PetscFunctionBegin;
  for (const GCASolveRound *round = f->round; round < f->round + f->nrounds; round++) {
    Sweep(pass, side, round, PETSC_FALSE);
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
  for (const GCASolveRound *round = f->round + f->nrounds; round-- > f->round;) {
    if (round->copies) {
      PetscCall(PetscSFBcastBegin(round->copies, pass->unit, f->work, WorkAt(pass, round->first_copy), MPI_REPLACE));
      PetscCall(PetscSFBcastEnd(round->copies, pass->unit, f->work, WorkAt(pass, round->first_copy), MPI_REPLACE));
    }
    Sweep(pass, side, round, PETSC_TRUE);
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
        PetscScalar *inner      = &interleaved[(link->sf ? i : (size_t)link->entry[i]) * pass->width + v],
                    *outer      = &port->user[v * port->ld + i];
        const PetscScalar value = (port->scale ? port->scale[i] : 1) * (inward ? *outer : *inner);

        *(inward ? inner : outer) = port->conjugate ? PetscConj(value) : value;
      }
}

static PetscErrorCode Load(const Pass *pass, const Port *port)
{
  const GCAFactorization *f = pass->factorization;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(f->work, (size_t)f->size * pass->width));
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

/* A Hermitian factorisation has M_cols = conj(M_rows), which is applied by conjugating the vectors before and after. */
static PetscErrorCode Run(const Pass *pass, const PetscScalar b[], PetscInt ldb, PetscScalar x[], PetscInt ldx)
{
  const GCAFactorization *f     = pass->factorization;
  const GCASolveParts     parts = pass->parts;
  const GCASide           first = parts.transposed ? GCA_COLS : GCA_ROWS, second = GCAOtherSide(first);
  const bool              two_sides = f->symmetry == GCA_UNSYMMETRIC;
  const PetscBool         hermitian = (PetscBool)(PetscDefined(USE_COMPLEX) && f->symmetry == GCA_HERMITIAN);
  Port                    in  = {&f->pivots, NULL, (PetscBool)(hermitian && first == GCA_COLS), (PetscScalar *)b, ldb};
  Port                    out = {&f->pivots, NULL, (PetscBool)(hermitian && second == GCA_COLS), x, ldx};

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
  for (PetscInt p = 0; (hermitian || (parts.signs && f->info.negative)) && p < f->npivots; p++) {
    const PetscReal sign  = parts.signs ? f->sign[p] : 1;
    PetscScalar    *pivot = WorkAt(pass, p);

    for (PetscInt v = 0; v < pass->count; v++) pivot[v] = sign * (hermitian ? PetscConj(pivot[v]) : pivot[v]);
  }
  if (parts.backward) {
    PetscCall(PetscArrayzero(WorkAt(pass, f->npivots), (size_t)(f->size - f->npivots) * pass->width));
    PetscCall(Backward(pass, second));
  }
  PetscCall(Store(pass, &out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAFactorizationSolve(GCAFactorization *factorization, GCASolveParts parts, PetscInt count,
                                     const PetscScalar b[], PetscInt ldb, PetscScalar x[], PetscInt ldx)
{
  /* so many vectors cost less one by one than in a line that is mostly zeros */
  const PetscInt few = GCA_LINE_SCALARS / 3;

  PetscFunctionBegin;
  if (count > 1)
    GCACallOnAll(factorization->comm,
                 GCAFactorizationReserve(factorization, GCASweepWidth(PetscMin(count, GCA_VECTORS_A_PASS))));
  else PetscCall(GCAFactorizationReserve(factorization, 1));
  for (PetscInt v = 0, now = 0; v < count; v += now) {
    now       = count - v <= few ? 1 : PetscMin(count - v, GCA_VECTORS_A_PASS);
    Pass pass = {factorization, parts, now, GCASweepWidth(now), MPIU_SCALAR};

    /* PetscSF cannot add in a contiguous type of one scalar. */
    if (now > 1) {
      PetscCallMPI(MPI_Type_contiguous((int)pass.width, MPIU_SCALAR, &pass.unit));
      PetscCallMPI(MPI_Type_commit(&pass.unit));
    }
    PetscCall(Run(&pass, b ? b + (size_t)v * ldb : NULL, ldb, x ? x + (size_t)v * ldx : NULL, ldx));
    if (now > 1) PetscCallMPI(MPI_Type_free(&pass.unit));
  }
  PetscCall(PetscLogFlops((double)count * factorization->info.solve_flops * (parts.forward + parts.backward) / 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAFactorizationReserve(GCAFactorization *f, PetscInt width)
{
  const size_t work = GCAWholeLines((size_t)f->size * width + GCA_WORK_PADDING),
               line = GCA_LINE_DOUBLES * sizeof(double);
  const size_t user = f->pivots.sf ? GCAWholeLines((size_t)f->nlocal * width) : 0;

  PetscFunctionBegin;
  if (width <= f->capacity) PetscFunctionReturn(PETSC_SUCCESS);
  f->capacity   = 0;
  f->work_bytes = (work + user + 4 * GCASweepPitch(f->widest)) * sizeof(PetscScalar) + line;
  PetscCall(PetscFree(f->memory));
  PetscCall(PetscCalloc1(f->work_bytes, &f->memory));
  f->work     = (PetscScalar *)(f->memory + (line - (uintptr_t)f->memory % line));
  f->user     = f->work + work;
  f->scratch  = f->user + user;
  f->capacity = width;
  PetscFunctionReturn(PETSC_SUCCESS);
}
