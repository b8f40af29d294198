/* The product: up the tree on the side of x, across the panels, and down the tree on the side of y. */
#include "base/dense.h"
#include "base/error.h"
#include "operator/plan.h"

enum {
  VECTORS_A_PASS = 16
};

typedef struct {
  const GCAOperator *op;
  PetscInt           width;
  MPI_Datatype       unit; /* one entry of all the vectors */
  GCASide            from, to;
  const GCAPlanSide *in, *out;
  PetscScalar       *x, *y; /* the work vectors */
} Pass;

static void Sweep(const Pass *pass, const GCASteps *steps, GCASweep sweep)
{
  const GCAPlan *plan = pass->op->plan;

  sweep.segment = plan->segment;
  sweep.width   = pass->width;
  sweep.widest  = plan->widest;
  sweep.scratch = plan->scratch;
  (pass->width == 1 ? GCA_SIMD_SELECT(pass->op->isa, GCASweepOne) : GCA_SIMD_SELECT(pass->op->isa, GCASweepMany))(steps, &sweep);
}

static void ApplyPanels(const Pass *pass, const GCASteps *of_input, const GCASteps *of_output)
{
  if (of_input == of_output) Sweep(pass, of_input, (GCASweep){.own_in = pass->x, .other_in = pass->x, .own_out = pass->y, .other_out = pass->y});
  else {
    Sweep(pass, of_output, (GCASweep){.other_in = pass->x, .own_out = pass->y});
    Sweep(pass, of_input, (GCASweep){.own_in = pass->x, .other_out = pass->y});
  }
}

static PetscScalar *Coefficients(const Pass *pass, const GCAPlanSide *side, PetscScalar *work, PetscInt start)
{
  return work + (size_t)(side->nentries + start) * pass->width;
}

static void Unweight(const Pass *pass, const GCAPlanSide *side, const PetscReal *restrict unweight, PetscScalar *restrict work)
{
  if (pass->width == 1)
#pragma omp simd
    for (PetscInt i = 0; i < side->nentries; i++) work[i] *= unweight[i];
  else
    for (PetscInt i = 0; i < side->nentries; i++)
#pragma omp simd
      for (PetscInt v = 0; v < pass->width; v++) work[(size_t)i * pass->width + v] *= unweight[i];
}

static PetscErrorCode Gather(const Pass *pass, const PetscScalar x[])
{
  const GCAPlanLink *link  = &pass->op->plan->link[pass->from];
  const GCAPlanSide *in    = pass->in;
  PetscScalar       *owned = Coefficients(pass, in, pass->x, 0), *shared = Coefficients(pass, in, pass->x, in->slots.shared_start);

  PetscFunctionBegin;
  PetscCall(PetscSFBcastBegin(link->sf, pass->unit, x, pass->x, MPI_REPLACE));
  PetscCall(PetscArrayzero(owned, (size_t)(in->size - in->nentries) * pass->width));
  PetscCall(PetscSFBcastEnd(link->sf, pass->unit, x, pass->x, MPI_REPLACE));
  Unweight(pass, in, link->unweight, pass->x);
  Sweep(pass, &in->up, (GCASweep){.other_in = pass->x, .own_out = pass->x});
  PetscCall(PetscSFReduceBegin(in->slots.shared, pass->unit, shared, owned, MPIU_SUM));
  PetscCall(PetscSFReduceEnd(in->slots.shared, pass->unit, shared, owned, MPIU_SUM));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The near field runs while the partners' coefficients travel. */
static PetscErrorCode Cross(const Pass *pass)
{
  const GCAPlanSide *in = pass->in, *out = pass->out;
  PetscScalar       *x_owned = Coefficients(pass, in, pass->x, 0), *x_ghost = Coefficients(pass, in, pass->x, in->slots.ghost_start);
  PetscScalar       *y_owned = Coefficients(pass, out, pass->y, 0), *y_ghost = Coefficients(pass, out, pass->y, out->slots.ghost_start);

  PetscFunctionBegin;
  PetscCall(PetscSFBcastBegin(in->slots.ghost, pass->unit, x_owned, x_ghost, MPI_REPLACE));
  PetscCall(PetscArrayzero(pass->y, (size_t)out->size * pass->width));
  ApplyPanels(pass, &in->near, &out->near);
  PetscCall(PetscSFBcastEnd(in->slots.ghost, pass->unit, x_owned, x_ghost, MPI_REPLACE));
  ApplyPanels(pass, &in->far, &out->far);
  PetscCall(PetscSFReduceBegin(out->slots.ghost, pass->unit, y_ghost, y_owned, MPIU_SUM));
  PetscCall(PetscSFReduceEnd(out->slots.ghost, pass->unit, y_ghost, y_owned, MPIU_SUM));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Scatter(const Pass *pass, PetscScalar y[])
{
  const GCAPlanLink *link  = &pass->op->plan->link[pass->to];
  const GCAPlanSide *out   = pass->out;
  PetscScalar       *owned = Coefficients(pass, out, pass->y, 0), *shared = Coefficients(pass, out, pass->y, out->slots.shared_start);

  PetscFunctionBegin;
  PetscCall(PetscSFBcastBegin(out->slots.shared, pass->unit, owned, shared, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(out->slots.shared, pass->unit, owned, shared, MPI_REPLACE));
  Sweep(pass, &out->up, (GCASweep){.reverse = PETSC_TRUE, .own_in = pass->y, .other_out = pass->y});
  Unweight(pass, out, link->unweight, pass->y);
  PetscCall(PetscArrayzero(y, (size_t)link->nlocal * pass->width));
  PetscCall(PetscSFReduceBegin(link->sf, pass->unit, pass->y, y, MPIU_SUM));
  PetscCall(PetscSFReduceEnd(link->sf, pass->unit, pass->y, y, MPIU_SUM));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x and y hold pass->width vectors, interleaved. */
static PetscErrorCode Run(const Pass *pass, const PetscScalar x[], PetscScalar y[])
{
  PetscFunctionBegin;
  PetscCall(Gather(pass, x));
  PetscCall(Cross(pass));
  PetscCall(Scatter(pass, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Pass Describe(const GCAOperator *op, GCAApplyMode mode, PetscInt width)
{
  const GCASide  from = mode == GCA_APPLY ? GCA_COLS : GCA_ROWS, to = GCAOtherSide(from);
  const GCAPlan *plan = op->plan;

  return (Pass){
    op, width, MPIU_SCALAR, from, to, &plan->side[GCATreeSide(&op->tree, from)], &plan->side[GCATreeSide(&op->tree, to)], plan->work[from], plan->work[to]};
}

static PetscErrorCode RunMany(Pass pass, const PetscScalar x[], PetscInt ldx, PetscScalar y[], PetscInt ldy, PetscScalar interleaved[])
{
  const PetscInt nx = pass.op->plan->link[pass.from].nlocal, ny = pass.op->plan->link[pass.to].nlocal;

  PetscFunctionBegin;
  /* PetscSF cannot add in a contiguous type of one scalar. */
  if (pass.width > 1) {
    PetscCallMPI(MPI_Type_contiguous((int)pass.width, MPIU_SCALAR, &pass.unit));
    PetscCallMPI(MPI_Type_commit(&pass.unit));
  }
  GCATranspose(pass.width, nx, x, ldx, interleaved, pass.width);
  PetscCall(Run(&pass, interleaved, interleaved));
  GCATranspose(ny, pass.width, interleaved, pass.width, y, ldy);
  if (pass.width > 1) PetscCallMPI(MPI_Type_free(&pass.unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReserveMany(GCAOperator *op, PetscInt width, PetscScalar **interleaved)
{
  PetscFunctionBegin;
  PetscCall(GCAPlanReserve(op, width));
  PetscCall(PetscMalloc1((size_t)PetscMax(op->plan->link[GCA_ROWS].nlocal, op->plan->link[GCA_COLS].nlocal) * width, interleaved));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAOperatorApply(GCAOperator *op, GCAApplyMode mode, PetscInt count, const PetscScalar x[], PetscInt ldx, PetscScalar y[], PetscInt ldy)
{
  PetscScalar   *interleaved = NULL;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  if (count == 1) {
    PetscCall(GCAPlanReserve(op, 1));
    const Pass pass = Describe(op, mode, 1);

    PetscCall(Run(&pass, x, y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  ierr = GCAAgreeOnError(op->comm, ReserveMany(op, PetscMin(count, VECTORS_A_PASS), &interleaved));
  for (PetscInt v = 0; !ierr && v < count; v += VECTORS_A_PASS)
    ierr =
      RunMany(Describe(op, mode, PetscMin(count - v, VECTORS_A_PASS)), x ? x + (size_t)v * ldx : NULL, ldx, y ? y + (size_t)v * ldy : NULL, ldy, interleaved);
  PetscCall(PetscFree(interleaved));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
