#include "support/charges.h"
#include "check.h"

#if defined(PETSC_USE_COMPLEX)
  #define DECAY (-2 * PETSC_i)
#else
  #define DECAY 0.5
#endif

typedef struct {
  PetscInt  spoilt;
  PetscBool nan;
} Charges;

static PetscScalar Kernel(PetscReal r)
{
  return PetscExpScalar(-DECAY * r) / (4 * PETSC_PI * r);
}

static PetscReal Length(const PetscReal d[3])
{
  return PetscSqrtReal(d[0] * d[0] + d[1] * d[1] + d[2] * d[2]);
}

PetscScalar ChargesEntry(const GCASource *source, PetscInt row, PetscInt col)
{
  const GCASourceSide *rows = &source->side[GCA_ROWS], *cols = &source->side[GCA_COLS];
  const PetscReal     *x = rows->box[row].lo;
  const PetscReal     *y = cols->box[col].lo;
  const PetscReal      r = Length((PetscReal[]){x[0] - y[0], x[1] - y[1], x[2] - y[2]});

  return rows->strength[row] * cols->strength[col] * Kernel(r > 0 ? r : PetscSqrtReal(rows->strength[row]) / 4);
}

static PetscErrorCode FillBlock(const GCASource *source, const GCABlockRequest *request, PETSC_UNUSED GCAArena *arena)
{
  const Charges *charges = source->ctx;

  for (PetscInt i = 0; i < request->nrows; i++) {
    const PetscBool spoilt = request->rows[i] == charges->spoilt ? PETSC_TRUE : PETSC_FALSE;

    PetscCheck(!spoilt || charges->nan, PETSC_COMM_SELF, PETSC_ERR_USER, "A spoilt row");
    for (PetscInt j = 0; j < request->ncols; j++)
      request->values[(size_t)i * request->ld + j] =
        spoilt ? NAN : ChargesEntry(source, request->rows[i], request->cols[j]);
  }
  return PETSC_SUCCESS;
}

/* g(x, y) is the integral of g(x, z) dg/dn(z, y) - dg/dn(x, z) g(z, y) over the box. */
static PetscErrorCode FillGreen(const GCASource *source, const GCAGreenRequest *request, PETSC_UNUSED GCAArena *arena)
{
  const GCAGreenSurface *surface = request->surface;
  const GCASourceSide   *side    = &source->side[request->side];

  for (PetscInt i = 0; i < request->count; i++)
    for (PetscInt p = 0; p < surface->npoints; p++) {
      PetscScalar *out = request->values + (size_t)i * request->ld + p;
      PetscReal    d[3], along = 0;

      for (int k = 0; k < 3; k++) {
        d[k] = surface->origin[k] + surface->point[k][p] - side->box[request->indices[i]].lo[k];
        along += d[k] * surface->normal[k][p];
      }
      const PetscReal   r          = Length(d);
      const PetscScalar g          = side->strength[request->indices[i]] * surface->weight[p] * Kernel(r);
      const PetscScalar derivative = -g * (1 / r + DECAY) * along / r;

      out[0]                = request->outer ? derivative : g;
      out[surface->npoints] = request->outer ? -g / surface->delta : derivative * surface->delta;
    }
  return PETSC_SUCCESS;
}

static PetscReal Envelope(PETSC_UNUSED const GCASource *source, PetscReal distance)
{
  return PetscAbsScalar(Kernel(distance));
}

static PetscErrorCode Destroy(GCASource *source)
{
  for (GCASourceSide *side = source->side; side < source->side + 2; side++)
    PetscCall(PetscFree3(side->box, side->strength, side->scale));
  return PetscFree(source->ctx);
}

/* A Fibonacci spiral, whose points keep apart, numbered in a scattered order. */
static PetscErrorCode Scatter(PetscInt n, PetscReal radius, GCASourceSide *side)
{
  uint64_t seed = (uint64_t)n;

  *side = (GCASourceSide){.nodes = n, .bs = 1};
  PetscCall(PetscMalloc3(n, &side->box, n, &side->strength, n, &side->scale));
  for (PetscInt k = 0; k < n; k++) {
    const PetscInt  i     = k * 7919 % n;
    const PetscReal z     = 1 - (2 * (PetscReal)k + 1) / (PetscReal)n;
    const PetscReal angle = 2.399963229728653 * (PetscReal)k;
    const PetscReal r     = radius * (1 + 0.2 * PetscSinReal(5 * z));

    side->box[i] = GCABoxEmpty();
    GCABoxAddPoint(&side->box[i], (PetscReal[]){r * PetscSqrtReal(1 - z * z) * PetscCosReal(angle),
                                                0.6 * r * PetscSqrtReal(1 - z * z) * PetscSinReal(angle), 2 * r * z});
    side->strength[i] = (5 + 10 * CheckRandom(&seed)) / (PetscReal)n;
    side->scale[i]    = PetscSqrtReal(PETSC_PI) * PetscPowReal(side->strength[i], -0.75);
  }
  return PETSC_SUCCESS;
}

PetscErrorCode ChargesCreate(PetscInt rows, PetscInt cols, GCASource **source)
{
  Charges *charges;

  PetscCall(PetscNew(source));
  PetscCall(PetscNew(&charges));
  charges->spoilt = -1;
  **source        = (GCASource){.dim         = 3,
                                .symmetric   = cols ? PETSC_FALSE : PETSC_TRUE,
                                .green_terms = 2,
                                .wavenumber  = PetscAbsScalar(DECAY),
                                .ctx         = charges,
                                .fill_block  = FillBlock,
                                .fill_green  = FillGreen,
                                .envelope    = Envelope,
                                .destroy     = Destroy};
  PetscCall(Scatter(rows, 1, &(*source)->side[GCA_ROWS]));
  return Scatter(cols ? cols : rows, cols ? 1.1 : 1, &(*source)->side[GCA_COLS]);
}

void ChargesSpoilRow(GCASource *source, PetscInt row, PetscBool nan)
{
  *(Charges *)source->ctx = (Charges){row, nan};
}
