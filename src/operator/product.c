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
  GCAPlanSide       *in, *out;
  PetscScalar       *x, *y, *user; /* the plan's */
} Pass;

static PetscErrorCode Sweep(const Pass *pass, GCAStepList *list, GCASweep sweep)
{
  GCAPlan *plan = pass->op->plan;

  sweep.range   = plan->range;
  sweep.width   = pass->width;
  sweep.widest  = plan->widest;
  sweep.scratch = plan->scratch;
  return GCAStepListSweep(list, &plan->crew, pass->op->isa, &sweep);
}

static void Zero(const Pass *pass, PetscInt entries, PetscScalar work[])
{
  GCACrewZero(&pass->op->plan->crew, entries, pass->width, work);
}

/* A symmetric operator's lists are the same, and each matrix is read once for itself and its transpose. */
static PetscErrorCode ApplyBlockRows(const Pass *pass, GCAStepList *of_input, GCAStepList *of_output)
{
  PetscFunctionBegin;
  if (of_input == of_output)
    PetscCall(Sweep(pass, of_input,
                    (GCASweep){.own_in = pass->x, .other_in = pass->x, .own_out = pass->y, .other_out = pass->y}));
  else {
    PetscCall(Sweep(pass, of_output, (GCASweep){.other_in = pass->x, .own_out = pass->y}));
    PetscCall(Sweep(pass, of_input, (GCASweep){.own_in = pass->x, .other_out = pass->y}));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscScalar *Coefficients(const Pass *pass, const GCAPlanSide *side, PetscScalar *work, PetscInt start)
{
  return work + (size_t)(side->nentries + start) * pass->width;
}

/* Between the user's vectors, ld apart, and interleaved ones. */
typedef struct {
  const Pass        *pass;
  const GCAPlanLink *link;
  const PetscScalar *from;
  PetscScalar       *to;
  size_t             ld;
} Move;

/* For the user's entries from begin to before n. It goes by tiles, since the user's vectors may be a power of two
   apart, and would then evict each other, and by pairs of vectors, which share an index and a weight. */
static inline __attribute__((always_inline)) void Unweight(const Move *move, size_t begin, size_t n,
                                                           const bool interleave)
{
  const Pass        *pass          = move->pass;
  const GCAPlanLink *link          = move->link;
  const PetscScalar *restrict from = move->from;
  PetscScalar *restrict to         = move->to;
  const size_t       ld            = move->ld;
  const size_t       count = pass->count, width = pass->width;
  const size_t       tile      = count == 1 ? n : TILE;
  const PetscScalar *work      = interleave ? to : from;
  const size_t       from_next = interleave ? ld : 1; /* the step to the next vector */
  const size_t       to_next   = interleave ? 1 : ld;

  for (size_t first = begin; first < n; first += tile) {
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

static void MoveIn(const void *move, PetscInt first, PetscInt end, PETSC_UNUSED int thread)
{
  Unweight(move, first, end, true);
}

static void MoveOut(const void *move, PetscInt first, PetscInt end, PETSC_UNUSED int thread)
{
  Unweight(move, first, end, false);
}

static void RunMove(GCACrewWork *direction, Move move)
{
  const size_t cost = GCA_COST_OF_A_MOVE * move.pass->count;

  GCACrewRunLoop(&move.pass->op->plan->crew, move.link->nlocal, cost, direction, &move);
}

/* From the user's x up to its coefficients in the cluster bases. */
static PetscErrorCode Gather(const Pass *pass, const PetscScalar x[], PetscInt ldx)
{
  const GCAPlanLink *link   = &pass->op->plan->link[pass->from];
  GCAPlanSide       *in     = pass->in;
  PetscScalar       *owned  = Coefficients(pass, in, pass->x, 0);
  PetscScalar       *shared = Coefficients(pass, in, pass->x, in->slots.shared_start);
  PetscScalar       *user   = link->entry ? pass->x : pass->user;
  const GCASweep     up     = {.other_in = pass->x, .own_out = pass->x};

  PetscFunctionBegin;
  if (pass->count < pass->width) Zero(pass, link->nlocal, user);
  RunMove(MoveIn, (Move){pass, link, x, user, ldx});
  if (!link->entry) PetscCall(PetscSFBcastBegin(link->sf, pass->unit, user, pass->x, MPI_REPLACE));
  Zero(pass, in->size - in->nentries, owned);
  if (!link->entry) PetscCall(PetscSFBcastEnd(link->sf, pass->unit, user, pass->x, MPI_REPLACE));
  PetscCall(Sweep(pass, &in->up, up));
  PetscCall(Sweep(pass, &in->low_rank, up));
  PetscCall(PetscSFReduceBegin(in->slots.shared, pass->unit, shared, owned, MPIU_SUM));
  PetscCall(PetscSFReduceEnd(in->slots.shared, pass->unit, shared, owned, MPIU_SUM));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The near field runs while the partners' coefficients travel. */
static PetscErrorCode Cross(const Pass *pass)
{
  GCAPlanSide *in = pass->in, *out = pass->out;
  PetscScalar *x_owned = Coefficients(pass, in, pass->x, 0);
  PetscScalar *x_ghost = Coefficients(pass, in, pass->x, in->slots.ghost_start);
  PetscScalar *y_owned = Coefficients(pass, out, pass->y, 0);
  PetscScalar *y_ghost = Coefficients(pass, out, pass->y, out->slots.ghost_start);

  PetscFunctionBegin;
  PetscCall(PetscSFBcastBegin(in->slots.ghost, pass->unit, x_owned, x_ghost, MPI_REPLACE));
  Zero(pass, out->size, pass->y);
  PetscCall(ApplyBlockRows(pass, &in->near, &out->near));
  PetscCall(PetscSFBcastEnd(in->slots.ghost, pass->unit, x_owned, x_ghost, MPI_REPLACE));
  PetscCall(ApplyBlockRows(pass, &in->far, &out->far));
  PetscCall(PetscSFReduceBegin(out->slots.ghost, pass->unit, y_ghost, y_owned, MPIU_SUM));
  PetscCall(PetscSFReduceEnd(out->slots.ghost, pass->unit, y_ghost, y_owned, MPIU_SUM));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the coefficients of y down to the user's y. */
static PetscErrorCode Scatter(const Pass *pass, PetscScalar y[], PetscInt ldy)
{
  const GCAPlanLink *link   = &pass->op->plan->link[pass->to];
  GCAPlanSide       *out    = pass->out;
  PetscScalar       *owned  = Coefficients(pass, out, pass->y, 0);
  PetscScalar       *shared = Coefficients(pass, out, pass->y, out->slots.shared_start);
  const GCASweep     down   = {.reverse = PETSC_TRUE, .own_in = pass->y, .other_out = pass->y};

  PetscFunctionBegin;
  PetscCall(PetscSFBcastBegin(out->slots.shared, pass->unit, owned, shared, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(out->slots.shared, pass->unit, owned, shared, MPI_REPLACE));
  PetscCall(Sweep(pass, &out->low_rank, down));
  PetscCall(Sweep(pass, &out->up, down));
  if (!link->entry) {
    Zero(pass, link->nlocal, pass->user);
    PetscCall(PetscSFReduceBegin(link->sf, pass->unit, pass->y, pass->user, MPIU_SUM));
    PetscCall(PetscSFReduceEnd(link->sf, pass->unit, pass->y, pass->user, MPIU_SUM));
  }
  RunMove(MoveOut, (Move){pass, link, link->entry ? pass->y : pass->user, y, ldy});
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(const GCAOperator *op, GCAApplyMode mode, PetscInt count, const PetscScalar x[], PetscInt ldx,
                          PetscScalar y[], PetscInt ldy)
{
  const GCASide from = mode == GCA_APPLY ? GCA_COLS : GCA_ROWS;
  const GCASide to   = GCAOtherSide(from);
  GCAPlan      *plan = op->plan;
  Pass          pass = {.op    = op,
                        .count = count,
                        .width = GCASweepWidth(count),
                        .from  = from,
                        .to    = to,
                        .x     = plan->work[from],
                        .y     = plan->work[to],
                        .user  = plan->user};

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

void GCAOperatorSetThreads(GCAOperator *op, PetscInt threads)
{
  GCACrewSetThreads(&op->plan->crew, threads);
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
