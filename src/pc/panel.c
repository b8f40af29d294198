#include "pc/panel.h"
#include "base/threads.h"
#include "pc/absolute.h"
#include <float.h>
#include <petscblaslapack.h>
#include <string.h>

/* A pivot is trusted if it is MARGIN times the tolerance of the entries. Otherwise they are computed again, to a
   tolerance TIGHTENING times as large. What is not trusted at TIGHTEST counts as singular. */
static const PetscReal MARGIN = 4, TIGHTENING = 1e-3, TIGHTEST = 1e-8;

typedef struct {
  const GCAPanelSettings *settings;
  GCAArena               *arena;
  PetscInt                m, n; /* members, and all unknowns */
  PetscInt               *index;
  PetscReal              *strength; /* by unknown */
  PetscScalar            *entry;    /* n by n; only the lower triangle if the source is symmetric */
  PetscReal               tolerance, missing_tail;
} Block;

static PetscErrorCode Fill(const Block *block, PetscBool *real)
{
  const GCASource      *source  = block->settings->source;
  const PetscInt        n       = block->n;
  const GCABlockRequest request = {
    n, n, block->index, block->index, block->tolerance, source->symmetric, block->entry, .ld = n};

  PetscCall(source->fill_block(source, &request, block->arena));
  *real = PETSC_TRUE;
  for (PetscInt i = 0; i < n && PetscDefined(USE_COMPLEX) && *real; i++)
    for (PetscInt j = 0; j <= i; j++)
      if (PetscImaginaryPart(block->entry[i * n + j]) != 0) *real = PETSC_FALSE;
  return PETSC_SUCCESS;
}

static PetscErrorCode AllocatePanel(const Block *block, int planes, GCAPanel *panel)
{
  *panel             = (GCAPanel){.nmembers = block->m, .count = block->n};
  const size_t plane = sizeof(float) * (size_t)(GCAPanelHeight(panel) * GCAPanelWidth(panel));

  panel->bytes = (size_t)planes * plane + sizeof(PetscInt) * (size_t)block->n;
  PetscCall(GCAThreadMallocBytes(panel->bytes, &panel->memory));
  memset(panel->memory, 0, panel->bytes);
  panel->index = (PetscInt *)((char *)panel->memory + (size_t)planes * plane);
  memcpy(panel->index, block->index, sizeof(PetscInt) * (size_t)block->n);
  return PETSC_SUCCESS;
}

/* Rounds the numbers x[i * row_step + j * step] / scale into the panel's plane of that number. */
static float *StorePlane(const GCAPanel *panel, int number, const double x[], PetscInt row_step, PetscInt step,
                         double scale)
{
  const PetscInt width  = GCAPanelWidth(panel);
  float         *plane  = (float *)panel->memory + number * GCAPanelHeight(panel) * width;
  const double   factor = 1 / scale;

  for (PetscInt i = 0; i < panel->nmembers; i++)
    for (PetscInt j = 0; j < panel->count; j++) plane[i * width + j] = (float)(factor * x[i * row_step + j * step]);
  return plane;
}

/* Adds a constant to a scalar kernel, or that multiple of the identity to a tensor. */
static void AddToKernel(const Block *block, double constant, double a[], PetscInt ld)
{
  const PetscInt bs = block->settings->source->side[GCA_ROWS].bs;

  for (PetscInt i = 0; i < block->n; i++) {
    const double factor = constant * block->strength[i];

    for (PetscInt j = i % bs; j <= i; j += bs) a[i * ld + j] += factor * block->strength[j];
  }
}

/* The constant that makes the kernel's smallest mean value at least half of its largest. */
static double DefiniteConstant(const Block *block, const double a[], PetscInt ld)
{
  double least = PETSC_MAX_REAL, most = -PETSC_MAX_REAL;

  for (PetscInt i = 0; i < block->n; i++)
    for (PetscInt j = 0; j <= i; j++) {
      const double mean = a[i * ld + j] / (block->strength[i] * block->strength[j]);

      least = PetscMin(least, mean);
      most  = PetscMax(most, mean);
    }
  return PetscMax(0, most - 2 * least + (block->n > 1 ? 0 : PetscAbsReal(most)));
}

/* In the exact factor the unknowns beyond the pattern shield a fine row from smooth potentials. Without them smooth
   vectors get large eigenvalues. A constant in the kernel, a multiple of its value across the pattern, moves their
   weight onto the pattern, as modified incomplete factors do. */
static double ShieldingConstant(const Block *block, const double a[], PetscInt ld)
{
  const PetscInt bs    = block->settings->source->side[GCA_ROWS].bs;
  double         least = PETSC_MAX_REAL;

  for (PetscInt i = 0; i < block->n; i += bs)
    least = PetscMin(least, a[i * ld] / (block->strength[i] * block->strength[0]));
  return block->missing_tail * PetscMax(0, least);
}

/* Leaves panel->memory NULL if the block is not safely definite, unless it may replace pivots. */
static PetscErrorCode FactorDefinite(const Block *block, PetscBool replace, GCAPanel *panel)
{
  const PetscBool lift = (PetscBool)(block->settings->definiteness == GCA_CONDITIONALLY_DEFINITE);
  const PetscInt  n = block->n, rows = GCA_SMALL_ROWS * PetscCeilInt(n, GCA_SMALL_ROWS),
                 ld   = GCA_SMALL_COLS * PetscCeilInt(n, GCA_SMALL_COLS);
  const PetscInt m    = GCA_SMALL_COLS * PetscCeilInt(block->m, GCA_SMALL_COLS);
  const double   sign = !lift && PetscRealPart(block->entry[0]) < 0 ? -1 : 1;
  double        *a, *x, *diagonal;

  PetscCall(GCAArenaTake(block->arena, rows * (ld + m + 1), &a));
  memset(a, 0, sizeof(*a) * (size_t)(rows * (ld + m)));
  x        = a + rows * ld;
  diagonal = x + rows * m;
  for (PetscInt i = 0; i < n; i++)
    for (PetscInt j = 0; j <= i; j++) a[i * ld + j] = sign * PetscRealPart(block->entry[i * n + j]);
  if (lift) AddToKernel(block, DefiniteConstant(block, a, ld), a, ld);
  else if (block->settings->definiteness == GCA_SEMIDEFINITE && block->missing_tail > 0)
    AddToKernel(block, ShieldingConstant(block, a, ld), a, ld);
  for (PetscInt i = 0; i < rows; i++) {
    if (i >= n) a[i * ld + i] = 1;
    if (i < block->m) x[i * m + i] = 1;
    diagonal[i] = a[i * ld + i];
    if (!(diagonal[i] > 0 && diagonal[i] < PETSC_MAX_REAL)) return PETSC_SUCCESS;
  }
  const PetscInt singular = block->settings->kernels->cholesky(rows, a, ld, diagonal, MARGIN * block->tolerance);

  if (singular && !replace) return PETSC_SUCCESS;
  block->settings->kernels->solve(rows, a, ld, m, x);
  PetscCall(AllocatePanel(block, 1, panel));
  panel->left     = (GCAPanelRows){{StorePlane(panel, 0, x, 1, m, x[0]), NULL}, x[0]};
  panel->right    = (GCAPanelRows){{panel->left.part[0], NULL}, sign * x[0]};
  panel->singular = singular;
  return PETSC_SUCCESS;
}

/* Scales the rows of an n by n matrix, and then its columns, to a largest entry of 1. */
static PetscErrorCode Equilibrate(PetscInt n, PetscScalar a[], PetscReal row[], PetscReal col[])
{
  for (PetscInt j = 0; j < n; j++) col[j] = 0;
  for (PetscInt i = 0; i < n; i++) {
    PetscReal largest = 0, sum = 0;

    for (PetscInt j = 0; j < n; j++) {
      const PetscReal size = PetscAbsReal(PetscRealPart(a[i * n + j])) + PetscAbsReal(PetscImaginaryPart(a[i * n + j]));

      largest = PetscMax(largest, size);
      sum += size;
    }
    PetscCheck(!PetscIsInfOrNanReal(sum), PETSC_COMM_SELF, PETSC_ERR_FP,
               "PCGCA met a matrix entry that is infinite or not a number");
    row[i] = largest > 0 ? 1 / largest : 1;
    for (PetscInt j = 0; j < n; j++) {
      a[i * n + j] *= row[i];
      col[j] =
        PetscMax(col[j], PetscAbsReal(PetscRealPart(a[i * n + j])) + PetscAbsReal(PetscImaginaryPart(a[i * n + j])));
    }
  }
  for (PetscInt j = 0; j < n; j++) col[j] = col[j] > 0 ? 1 / col[j] : 1;
  for (PetscInt i = 0; i < n; i++)
    for (PetscInt j = 0; j < n; j++) a[i * n + j] *= col[j];
  return PETSC_SUCCESS;
}

/* LAPACK's LU, in which a pivot that is not above smallest is replaced by 1. Returns how many were. */
static PetscInt PivotedLU(PetscBLASInt n, PetscScalar a[], PetscBLASInt pivot[], PetscReal smallest)
{
  PetscBLASInt info;
  PetscInt     singular = 0;

  GCACallLapack(LAPACKgetrf_(&n, &n, a, &n, pivot, &info));
  for (PetscBLASInt i = 0; i < n; i++) {
    if (PetscAbsScalar(a[i * n + i]) > smallest) continue;
    a[i * n + i] = 1;
    singular++;
  }
  return singular;
}

/* Stores the m rows x diag(scale) from that plane on. */
static GCAPanelRows StoreRows(const GCAPanel *panel, int plane, PetscScalar x[], const PetscReal scale[])
{
  const PetscInt n = panel->count, parts = PetscDefined(USE_COMPLEX) ? 2 : 1;
  GCAPanelRows   rows = {{NULL, NULL}, DBL_MIN};

  for (PetscInt i = 0; i < panel->nmembers; i++)
    for (PetscInt j = 0; j < n; j++) {
      x[i * n + j] *= scale[j];
      rows.scale = PetscMax(rows.scale,
                            PetscAbsReal(PetscRealPart(x[i * n + j])) + PetscAbsReal(PetscImaginaryPart(x[i * n + j])));
    }
  for (int p = 0; p < parts; p++)
    rows.part[p] = StorePlane(panel, plane * (int)parts + p, (const double *)x + p, parts * n, parts, rows.scale);
  return rows;
}

/* With E the members' columns of the identity, left = E^T B^-1 and right^T = B^-1 E (E^T B^-1 E)^-1. LAPACK sees each
   array as its transpose. */
static PetscErrorCode FactorGeneral(const Block *block, PetscBool replace, GCAPanel *panel)
{
  const PetscBLASInt m = (PetscBLASInt)block->m, n = (PetscBLASInt)block->n;
  /* The last pivot of a singular matrix is up to n times the error of its entries. Loose entries are far better than
     their tolerance. */
  const PetscReal smallest = MARGIN * PetscMin(n * block->tolerance, PetscMax(block->tolerance, 1e-3));
  PetscScalar    *a        = block->entry, *left, *right, *corner, *solved;
  PetscReal      *row, *col;
  PetscBLASInt   *pivot, info;

  PetscCall(GCAArenaTake(block->arena, 3 * m * n + m * m, &left));
  PetscCall(GCAArenaTake(block->arena, 2 * n, &row));
  PetscCall(GCAArenaTake(block->arena, n, &pivot));
  right = left + m * n, solved = right + m * n, corner = solved + m * n, col = row + n;
  for (PetscInt i = 0; i < n && block->settings->source->symmetric; i++)
    for (PetscInt j = 0; j < i; j++) a[j * n + i] = a[i * n + j];
  PetscCall(Equilibrate(n, a, row, col));
  PetscInt singular = PivotedLU(n, a, pivot, smallest);

  if (singular && !replace) return PETSC_SUCCESS;
  for (PetscInt e = 0; e < m * n; e++) left[e] = right[e] = 0;
  for (PetscInt i = 0; i < m; i++) left[i * n + i] = right[i * n + i] = 1;
  GCACallLapack(LAPACKgetrs_("N", &n, &m, a, &n, pivot, left, &n, &info));
  GCACallLapack(LAPACKgetrs_("T", &n, &m, a, &n, pivot, right, &n, &info));
  for (PetscInt i = 0; i < m; i++) {
    for (PetscInt j = 0; j < m; j++) corner[i * m + j] = left[i * n + j];
    for (PetscInt j = 0; j < n; j++) solved[j * m + i] = right[i * n + j];
  }
  singular += PivotedLU(m, corner, pivot, smallest / n);
  if (singular && !replace) return PETSC_SUCCESS;
  GCACallLapack(LAPACKgetrs_("N", &m, &n, corner, &m, pivot, solved, &m, &info));
  for (PetscInt i = 0; i < m; i++)
    for (PetscInt j = 0; j < n; j++) right[i * n + j] = solved[j * m + i];
  PetscCall(AllocatePanel(block, PetscDefined(USE_COMPLEX) ? 4 : 2, panel));
  panel->left     = StoreRows(panel, 0, left, row);
  panel->right    = StoreRows(panel, 1, right, col);
  panel->pivoted  = PETSC_TRUE;
  panel->singular = singular;
  return PETSC_SUCCESS;
}

/* A block that is the whole matrix is left to the LU form, which then is the exact inverse. */
static PetscErrorCode FactorIndefinite(const Block *block, GCAPanel *panel)
{
  PetscBool changed = PETSC_FALSE;

  if (block->n < GCASourceSize(block->settings->source, GCA_ROWS))
    PetscCall(GCAMakeDefinite(block->n, block->entry, MARGIN * block->tolerance, block->arena, &changed));
  return changed ? FactorDefinite(block, PETSC_TRUE, panel) : PETSC_SUCCESS;
}

PetscErrorCode GCAPanelCreate(const GCAPanelSettings *settings, const GCAGroup *group, GCAArena *arena, GCAPanel *panel)
{
  const PetscInt  bs    = settings->source->side[GCA_ROWS].bs;
  const PetscBool known = (PetscBool)(settings->definiteness != GCA_DEFINITENESS_UNKNOWN);
  Block           block = {settings, arena, bs * group->nmembers, bs * group->count,  NULL,
                           NULL,     NULL,  settings->tolerance,  group->missing_tail};

  *panel = (GCAPanel){0};
  if (!block.m) return PETSC_SUCCESS;
  PetscCall(GCAArenaTake(arena, block.n, &block.index));
  PetscCall(GCAArenaTake(arena, block.n * block.n, &block.entry));
  PetscCall(GCAArenaTake(arena, block.n, &block.strength));
  for (PetscInt i = 0; i < block.n; i++) {
    block.index[i]    = bs * group->node[i / bs] + i % bs;
    block.strength[i] = settings->source->side[GCA_ROWS].strength[group->node[i / bs]];
  }
  for (const GCAArenaMark mark = GCAArenaGetMark(arena); !panel->memory; GCAArenaRewind(arena, mark)) {
    const PetscBool last = (PetscBool)(block.tolerance <= TIGHTEST);
    PetscBool       real = PETSC_FALSE;

    PetscCall(Fill(&block, &real));
    const PetscBool cholesky = (PetscBool)(real && settings->source->symmetric);

    if (cholesky) PetscCall(FactorDefinite(&block, (PetscBool)(known && last), panel));
    if (!panel->memory && cholesky && !known) PetscCall(FactorIndefinite(&block, panel));
    if (!panel->memory && (last || !(cholesky && known))) PetscCall(FactorGeneral(&block, last, panel));
    block.tolerance = PetscMax(TIGHTENING * block.tolerance, TIGHTEST);
  }
  return PETSC_SUCCESS;
}
