/* The product: up the tree on the side of x, across the block rows, and down the tree on the side of y. */
#include "base/error.h"
#include "operator/plan.h"

enum {
  TILE        = GCA_LINE_DOUBLES, /* entries of each of the user's vectors that are copied together */
  TILES_AHEAD = 3                 /* that are prefetched: about what hides the memory's latency */
};

typedef struct {
  const GCAOperator *op;
  PetscInt           count, width; /* the vectors, and with the zero ones that fill the last line */
  MPI_Datatype       unit;         /* one entry of all the vectors */
  GCASide            from, to;
  const GCAPlanSide *in, *out;
  PetscScalar       *x, *y, *user; /* the plan's */
} Pass;

static void Sweep(const Pass *pass, const GCAProductSteps *steps, GCASweep sweep)
{
  const GCAPlan *plan = pass->op->plan;

  sweep.range   = plan->range;
  sweep.width   = pass->width;
  sweep.widest  = plan->widest;
  sweep.scratch = plan->scratch;
  GCARunSweep(pass->op->isa, steps, &sweep);
}

/* A symmetric operator's lists are the same, and each matrix is read once for itself and its transpose. */
static void ApplyBlockRows(const Pass *pass, const GCAProductSteps *of_input, const GCAProductSteps *of_output)
{
  if (of_input == of_output)
    Sweep(pass, of_input, (GCASweep){.own_in = pass->x, .other_in = pass->x, .own_out = pass->y, .other_out = pass->y});
  else {
    Sweep(pass, of_output, (GCASweep){.other_in = pass->x, .own_out = pass->y});
    Sweep(pass, of_input, (GCASweep){.own_in = pass->x, .other_out = pass->y});
  }
}

static PetscScalar *Coefficients(const Pass *pass, const GCAPlanSide *side, PetscScalar *work, PetscInt start)
{
  return work + (size_t)(side->nentries + start) * pass->width;
}

/* Between the user's vectors, ld apart, and interleaved ones. It goes by tiles, since the former may be a power of two
   apart, and would then evict each other, and by pairs of vectors, which share an index and a weight. */
static inline __attribute__((always_inline)) void Unweight(const Pass *pass, const GCAPlanLink *link,
                                                           const PetscScalar *restrict from, PetscScalar *restrict to,
                                                           size_t ld, const bool interleave)
{
  const size_t       n     = link->nlocal;
  const size_t       count = pass->count, width = pass->width;
  const size_t       tile      = count == 1 ? n : TILE;
  const PetscScalar *work      = interleave ? to : from;
  const size_t       from_next = interleave ? ld : 1; /* the step to the next vector */
  const size_t       to_next   = interleave ? 1 : ld;

  for (size_t first = 0; first < n; first += tile) {
    const size_t end   = PetscMin(first + tile, n);
    const size_t ahead = end + TILES_AHEAD * tile;

    for (size_t i = ahead; link->entry && i < PetscMin(ahead + tile, n); i++)
      for (size_t v = 0; v < width; v += GCA_LINE_SCALARS)
        __builtin_prefetch(work + (size_t)link->entry[i] * width + v);
    for (size_t v = 0; v < count; v += 2) {
      const bool has_second = v + 1 < count;

      for (size_t i = first; i < end; i++) {
        const size_t    entry   = link->entry ? (size_t)link->entry[i] : i;
        const size_t    in_user = i + v * ld;
        const size_t    in_work = entry * width + v;
        const size_t    read    = interleave ? in_user : in_work;
        const size_t    written = interleave ? in_work : in_user;
        const PetscReal w       = link->unweight[i];

        to[written] = w * from[read];
        if (has_second) to[written + to_next] = w * from[read + from_next];
      }
    }
  }
}

/* From the user's x up to its coefficients in the cluster bases. */
static PetscErrorCode Gather(const Pass *pass, const PetscScalar x[], PetscInt ldx)
{
  const GCAPlanLink *link   = &pass->op->plan->link[pass->from];
  const GCAPlanSide *in     = pass->in;
  PetscScalar       *owned  = Coefficients(pass, in, pass->x, 0);
  PetscScalar       *shared = Coefficients(pass, in, pass->x, in->slots.shared_start);
  PetscScalar       *user   = link->entry ? pass->x : pass->user;

  PetscFunctionBegin;
  if (pass->count < pass->width) PetscCall(PetscArrayzero(user, (size_t)link->nlocal * pass->width));
  Unweight(pass, link, x, user, ldx, true);
  if (!link->entry) PetscCall(PetscSFBcastBegin(link->sf, pass->unit, user, pass->x, MPI_REPLACE));
  PetscCall(PetscArrayzero(owned, (size_t)(in->size - in->nentries) * pass->width));
  if (!link->entry) PetscCall(PetscSFBcastEnd(link->sf, pass->unit, user, pass->x, MPI_REPLACE));
  Sweep(pass, &in->up, (GCASweep){.other_in = pass->x, .own_out = pass->x});
  PetscCall(PetscSFReduceBegin(in->slots.shared, pass->unit, shared, owned, MPIU_SUM));
  PetscCall(PetscSFReduceEnd(in->slots.shared, pass->unit, shared, owned, MPIU_SUM));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The near field runs while the partners' coefficients travel. */
static PetscErrorCode Cross(const Pass *pass)
{
  const GCAPlanSide *in = pass->in, *out = pass->out;
  PetscScalar       *x_owned = Coefficients(pass, in, pass->x, 0);
  PetscScalar       *x_ghost = Coefficients(pass, in, pass->x, in->slots.ghost_start);
  PetscScalar       *y_owned = Coefficients(pass, out, pass->y, 0);
  PetscScalar       *y_ghost = Coefficients(pass, out, pass->y, out->slots.ghost_start);

  PetscFunctionBegin;
  PetscCall(PetscSFBcastBegin(in->slots.ghost, pass->unit, x_owned, x_ghost, MPI_REPLACE));
  PetscCall(PetscArrayzero(pass->y, (size_t)out->size * pass->width));
  ApplyBlockRows(pass, &in->near, &out->near);
  PetscCall(PetscSFBcastEnd(in->slots.ghost, pass->unit, x_owned, x_ghost, MPI_REPLACE));
  ApplyBlockRows(pass, &in->far, &out->far);
  PetscCall(PetscSFReduceBegin(out->slots.ghost, pass->unit, y_ghost, y_owned, MPIU_SUM));
  PetscCall(PetscSFReduceEnd(out->slots.ghost, pass->unit, y_ghost, y_owned, MPIU_SUM));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the coefficients of y down to the user's y. */
static PetscErrorCode Scatter(const Pass *pass, PetscScalar y[], PetscInt ldy)
{
  const GCAPlanLink *link   = &pass->op->plan->link[pass->to];
  const GCAPlanSide *out    = pass->out;
  PetscScalar       *owned  = Coefficients(pass, out, pass->y, 0);
  PetscScalar       *shared = Coefficients(pass, out, pass->y, out->slots.shared_start);

  PetscFunctionBegin;
  PetscCall(PetscSFBcastBegin(out->slots.shared, pass->unit, owned, shared, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(out->slots.shared, pass->unit, owned, shared, MPI_REPLACE));
  Sweep(pass, &out->up, (GCASweep){.reverse = PETSC_TRUE, .own_in = pass->y, .other_out = pass->y});
  if (!link->entry) {
    PetscCall(PetscArrayzero(pass->user, (size_t)link->nlocal * pass->width));
    PetscCall(PetscSFReduceBegin(link->sf, pass->unit, pass->y, pass->user, MPIU_SUM));
    PetscCall(PetscSFReduceEnd(link->sf, pass->unit, pass->y, pass->user, MPIU_SUM));
  }
  Unweight(pass, link, link->entry ? pass->y : pass->user, y, ldy, false);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(const GCAOperator *op, GCAApplyMode mode, PetscInt count, const PetscScalar x[], PetscInt ldx,
                          PetscScalar y[], PetscInt ldy)
{
  const GCASide  from = mode == GCA_APPLY ? GCA_COLS : GCA_ROWS;
  const GCASide  to   = GCAOtherSide(from);
  const GCAPlan *plan = op->plan;
  Pass           pass = {.op    = op,
                         .count = count,
                         .width = GCASweepWidth(count),

                         .from = from,
                         .to   = to,
                         .x    = plan->work[from],
                         .y    = plan->work[to],
                         .user = plan->user};

  PetscFunctionBegin;
  pass.in  = &plan->side[GCATreeSide(&op->tree, from)];
  pass.out = &plan->side[GCATreeSide(&op->tree, to)];
  PetscCall(GCASweepUnitCreate(pass.width, &pass.unit));
  PetscCall(Gather(&pass, x, ldx));
  PetscCall(Cross(&pass));
  PetscCall(Scatter(&pass, y, ldy));
  PetscCall(GCASweepUnitDestroy(pass.width, &pass.unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAOperatorApply(GCAOperator *op, GCAApplyMode mode, PetscInt count, const PetscScalar x[], PetscInt ldx,
                                PetscScalar y[], PetscInt ldy)
{
  const PetscBool symmetric = (PetscBool)(op->tree.nsides == 1);

  PetscFunctionBegin;
  if (count > 1) GCACallOnAll(op->comm, GCAPlanReserve(op, GCAWidestPass(count)));
  else PetscCall(GCAPlanReserve(op, 1));
  for (PetscInt v = 0, now = 0; v < count; v += now) {
    const PetscScalar *x_now = x ? x + (size_t)v * ldx : NULL; /* a process without entries may have no arrays */
    PetscScalar       *y_now = y ? y + (size_t)v * ldy : NULL;

    now = GCAVectorsInPass(count - v, symmetric);
    PetscCall(Run(op, mode, now, x_now, ldx, y_now, ldy));
  }
  PetscCall(PetscLogFlops(op->plan->flops * (PetscLogDouble)count));
  PetscFunctionReturn(PETSC_SUCCESS);
}
