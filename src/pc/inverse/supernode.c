#include "pc/inverse/supernode.h"
#include "base/threads.h"
#include "pc/inverse/absolute.h"
#include <float.h>
#include <petscblaslapack.h>
#include <stdbool.h>
#include <string.h>

/* A pivot is trusted if it is this many times the tolerance of the entries. */
static const PetscReal MARGIN = 4;
/* Otherwise the entries are computed again, to a tolerance so many times as large. A big step keeps the retries few. */
static const PetscReal TIGHTENING = 1e-3;
/* What is not trusted at this tolerance counts as singular. Tighter entries would cost much, and seldom tell more. */
static const PetscReal TIGHTEST = 1e-8;
/* Loose entries are far better than their tolerance, so their errors do not add up to more than this. */
static const PetscReal LARGEST_SUMMED_ERROR = 1e-3;

/* The block of the matrix on one group's pattern. */
typedef struct {
  const GCASupernodeSettings *settings;
  GCAArena                   *arena;
  PetscInt                    m, n; /* members, and all unknowns */
  PetscInt                   *index;
  PetscReal                  *strength;     /* by unknown */
  PetscScalar                *entry;        /* n by n; only the lower triangle if the source is symmetric */
  PetscReal                   tolerance;    /* of the entries */
  PetscReal                   missing_tail; /* the group's */
} LocalSystem;

/* Within a factor of sqrt(2) of the modulus, and cheaper. */
static inline PetscReal RoughSize(PetscScalar value)
{
  return PetscAbsReal(PetscRealPart(value)) + PetscAbsReal(PetscImaginaryPart(value));
}

static PetscErrorCode Fill(const LocalSystem *local, PetscBool *real)
{
  const GCASource      *source  = local->settings->source;
  const PetscInt        n       = local->n;
  const GCABlockRequest request = {.nrows     = n,
                                   .ncols     = n,
                                   .rows      = local->index,
                                   .cols      = local->index,
                                   .tolerance = local->tolerance,
                                   .lower     = source->symmetric,
                                   .values    = local->entry,
                                   .ld        = n};

  PetscCall(source->fill_block(source, &request, local->arena));
  *real = PETSC_TRUE;
  for (PetscInt i = 0; i < n && PetscDefined(USE_COMPLEX) && *real; i++)
    for (PetscInt j = 0; j <= i; j++)
      if (PetscImaginaryPart(local->entry[i * n + j]) != 0) *real = PETSC_FALSE;
  return PETSC_SUCCESS;
}

static PetscErrorCode AllocateSupernode(const LocalSystem *local, int planes, GCASupernode *supernode)
{
  *supernode = (GCASupernode){.nmembers = local->m, .count = local->n};

  const size_t plane = sizeof(float) * (size_t)(GCASupernodeHeight(supernode) * GCASupernodeWidth(supernode));

  supernode->bytes = (size_t)planes * plane + sizeof(PetscInt) * (size_t)local->n;
  PetscCall(GCAThreadMallocBytes(supernode->bytes, &supernode->memory));
  memset(supernode->memory, 0, supernode->bytes);
  supernode->index = (PetscInt *)((char *)supernode->memory + (size_t)planes * plane);
  memcpy(supernode->index, local->index, sizeof(PetscInt) * (size_t)local->n);
  return PETSC_SUCCESS;
}

/* Rounds the numbers x[i * row_step + j * step] / scale into the supernode's plane of that number. */
static float *StorePlane(const GCASupernode *supernode, int number, const double x[], PetscInt row_step, PetscInt step,
                         double scale)
{
  const PetscInt width  = GCASupernodeWidth(supernode);
  float         *plane  = (float *)supernode->memory + number * GCASupernodeHeight(supernode) * width;
  const double   factor = 1 / scale;

  for (PetscInt i = 0; i < supernode->nmembers; i++)
    for (PetscInt j = 0; j < supernode->count; j++) plane[i * width + j] = (float)(factor * x[i * row_step + j * step]);
  return plane;
}

/* Adds a constant to a scalar kernel, or that multiple of the identity to a tensor. */
static void AddToKernel(const LocalSystem *local, double constant, double a[], PetscInt ld)
{
  const PetscInt bs = local->settings->source->side[GCA_ROWS].bs;

  for (PetscInt i = 0; i < local->n; i++) {
    const double factor = constant * local->strength[i];

    for (PetscInt j = i % bs; j <= i; j += bs) a[i * ld + j] += factor * local->strength[j];
  }
}

/* The constant that makes the kernel's smallest mean value at least half of its largest. */
static double DefiniteConstant(const LocalSystem *local, const double a[], PetscInt ld)
{
  double least = PETSC_MAX_REAL;
  double most  = -PETSC_MAX_REAL;

  for (PetscInt i = 0; i < local->n; i++)
    for (PetscInt j = 0; j <= i; j++) {
      const double mean = a[i * ld + j] / (local->strength[i] * local->strength[j]);

      least = PetscMin(least, mean);
      most  = PetscMax(most, mean);
    }
  /* With one unknown, the first two terms would just cancel a negative entry. */
  return PetscMax(0, most - 2 * least + (local->n > 1 ? 0 : PetscAbsReal(most)));
}

/* In the exact factor the unknowns beyond the pattern shield a fine row from smooth potentials. Without them smooth
   vectors get large eigenvalues. A constant in the kernel, a multiple of its value across the pattern, moves their
   weight onto the pattern, as modified incomplete factors do. */
static double ShieldingConstant(const LocalSystem *local, const double a[], PetscInt ld)
{
  const PetscInt bs    = local->settings->source->side[GCA_ROWS].bs;
  double         least = PETSC_MAX_REAL;

  for (PetscInt i = 0; i < local->n; i += bs)
    least = PetscMin(least, a[i * ld] / (local->strength[i] * local->strength[0]));
  return local->missing_tail * PetscMax(0, least);
}

/* Leaves supernode->memory NULL if the block is not safely definite, unless it may replace pivots. */
static PetscErrorCode FactorDefinite(const LocalSystem *local, PetscBool replace, GCASupernode *supernode)
{
  const PetscBool lift = (PetscBool)(local->settings->definiteness == GCA_CONDITIONALLY_DEFINITE);
  const PetscInt  n    = local->n;
  const PetscInt  rows = GCASmallPaddedRows(n);
  const PetscInt  ld   = GCASmallPaddedCols(n);
  const PetscInt  m    = GCASmallPaddedCols(local->m);
  const double    sign = !lift && PetscRealPart(local->entry[0]) < 0 ? -1 : 1;
  double         *a, *x, *diagonal;

  PetscCall(GCAArenaTake(local->arena, rows * (ld + m + 1), &a));
  memset(a, 0, sizeof(*a) * (size_t)(rows * (ld + m)));
  x        = a + rows * ld;
  diagonal = x + rows * m;
  for (PetscInt i = 0; i < n; i++)
    for (PetscInt j = 0; j <= i; j++) a[i * ld + j] = sign * PetscRealPart(local->entry[i * n + j]);
  if (lift) AddToKernel(local, DefiniteConstant(local, a, ld), a, ld);
  else if (local->settings->definiteness >= GCA_SEMIDEFINITE && local->missing_tail > 0)
    AddToKernel(local, ShieldingConstant(local, a, ld), a, ld);
  for (PetscInt i = 0; i < rows; i++) {
    if (i >= n) a[i * ld + i] = 1;
    if (i < local->m) x[i * m + i] = 1;
    diagonal[i] = a[i * ld + i];
    if (!(diagonal[i] > 0 && diagonal[i] < PETSC_MAX_REAL)) return PETSC_SUCCESS;
  }

  const PetscInt singular = local->settings->kernels->cholesky(rows, a, ld, diagonal, MARGIN * local->tolerance);

  if (singular && !replace) return PETSC_SUCCESS;
  local->settings->kernels->solve(rows, a, ld, m, x);
  PetscCall(AllocateSupernode(local, 1, supernode));
  float *plane = StorePlane(supernode, 0, x, 1, m, x[0]);

  supernode->left     = (GCASupernodeRows){.part = {plane}, .scale = x[0]};
  supernode->right    = (GCASupernodeRows){.part = {plane}, .scale = sign * x[0]};
  supernode->singular = singular;
  return PETSC_SUCCESS;
}

/* Scales the rows of an n by n matrix, and then its columns, to a largest entry of 1. */
static PetscErrorCode Equilibrate(PetscInt n, PetscScalar a[], PetscReal row[], PetscReal col[])
{
  for (PetscInt j = 0; j < n; j++) col[j] = 0;
  for (PetscInt i = 0; i < n; i++) {
    PetscReal largest = 0;
    PetscReal sum     = 0;

    for (PetscInt j = 0; j < n; j++) {
      const PetscReal size = RoughSize(a[i * n + j]);

      largest = PetscMax(largest, size);
      sum += size;
    }
    PetscCheck(!PetscIsInfOrNanReal(sum), PETSC_COMM_SELF, PETSC_ERR_FP,
               "PCGCA met a matrix entry that is infinite or not a number");
    row[i] = largest > 0 ? 1 / largest : 1;
    for (PetscInt j = 0; j < n; j++) {
      a[i * n + j] *= row[i];
      col[j] = PetscMax(col[j], RoughSize(a[i * n + j]));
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
static GCASupernodeRows StoreRows(const GCASupernode *supernode, int plane, PetscScalar x[], const PetscReal scale[])
{
  const PetscInt   n     = supernode->count;
  const PetscInt   parts = PetscDefined(USE_COMPLEX) ? 2 : 1;
  GCASupernodeRows rows  = {{NULL, NULL}, DBL_MIN};

  for (PetscInt i = 0; i < supernode->nmembers; i++)
    for (PetscInt j = 0; j < n; j++) {
      x[i * n + j] *= scale[j];
      rows.scale = PetscMax(rows.scale, RoughSize(x[i * n + j]));
    }
  for (int p = 0; p < parts; p++)
    rows.part[p] = StorePlane(supernode, plane * (int)parts + p, (const double *)x + p, parts * n, parts, rows.scale);
  return rows;
}

/* With E the members' columns of the identity, left = E^T B^-1 and right^T = B^-1 E (E^T B^-1 E)^-1. LAPACK sees each
   array as its transpose. */
static PetscErrorCode FactorGeneral(const LocalSystem *local, PetscBool replace, GCASupernode *supernode)
{
  const PetscBLASInt m = (PetscBLASInt)local->m;
  const PetscBLASInt n = (PetscBLASInt)local->n;
  /* The last pivot of a singular matrix is up to n times the error of its entries. */
  const PetscReal smallest = MARGIN * PetscMin(n * local->tolerance, PetscMax(local->tolerance, LARGEST_SUMMED_ERROR));
  PetscScalar    *a        = local->entry;
  PetscScalar    *left, *right;    /* m by n */
  PetscScalar    *corner, *solved; /* E^T B^-1 E, and the right-hand sides of a solve with it */
  PetscReal      *row, *col;
  PetscBLASInt   *pivot, info;

  PetscCall(GCAArenaTake(local->arena, 3 * m * n + m * m, &left));
  PetscCall(GCAArenaTake(local->arena, 2 * n, &row));
  PetscCall(GCAArenaTake(local->arena, n, &pivot));
  right  = left + m * n;
  solved = right + m * n;
  corner = solved + m * n;
  col    = row + n;
  for (PetscInt i = 0; i < n && local->settings->source->symmetric; i++)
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
  PetscCall(AllocateSupernode(local, PetscDefined(USE_COMPLEX) ? 4 : 2, supernode));
  supernode->left     = StoreRows(supernode, 0, left, row);
  supernode->right    = StoreRows(supernode, 1, right, col);
  supernode->pivoted  = PETSC_TRUE;
  supernode->singular = singular;
  return PETSC_SUCCESS;
}

/* A block that is the whole matrix is left to the LU form, which then is the exact inverse. */
static PetscErrorCode FactorIndefinite(const LocalSystem *local, GCASupernode *supernode)
{
  PetscBool changed = PETSC_FALSE;

  if (local->n < GCASourceSize(local->settings->source, GCA_ROWS))
    PetscCall(GCAMakeDefinite(local->n, local->entry, MARGIN * local->tolerance, local->arena, &changed));
  return changed ? FactorDefinite(local, PETSC_TRUE, supernode) : PETSC_SUCCESS;
}

/* Leaves supernode->memory NULL if the entries are too loose, which at the tightest tolerance they never are. */
static PetscErrorCode TryToFactor(const LocalSystem *local, GCASupernode *supernode)
{
  const PetscBool last  = (PetscBool)(local->tolerance <= TIGHTEST);
  const bool      known = local->settings->definiteness != GCA_DEFINITENESS_UNKNOWN;
  PetscBool       real  = PETSC_FALSE;

  PetscCall(Fill(local, &real));
  if (real && local->settings->source->symmetric) {
    PetscCall(FactorDefinite(local, (PetscBool)(known && last), supernode));
    if (!supernode->memory && !known) PetscCall(FactorIndefinite(local, supernode));
    /* What is known to be definite waits for better entries. */
    if (known && !last) return PETSC_SUCCESS;
  }
  if (!supernode->memory) PetscCall(FactorGeneral(local, last, supernode));
  return PETSC_SUCCESS;
}

PetscErrorCode GCASupernodeCreate(const GCASupernodeSettings *settings, const GCAGroup *group, GCAArena *arena,
                                  GCASupernode *supernode)
{
  const PetscInt bs    = settings->source->side[GCA_ROWS].bs;
  LocalSystem    local = {.settings     = settings,
                          .arena        = arena,
                          .m            = bs * group->nmembers,
                          .n            = bs * group->count,
                          .tolerance    = settings->tolerance,
                          .missing_tail = group->missing_tail};

  *supernode = (GCASupernode){0};
  if (!local.m) return PETSC_SUCCESS;
  PetscCall(GCAArenaTake(arena, local.n, &local.index));
  PetscCall(GCAArenaTake(arena, local.n * local.n, &local.entry));
  PetscCall(GCAArenaTake(arena, local.n, &local.strength));
  for (PetscInt i = 0; i < local.n; i++) {
    local.index[i]    = bs * group->node[i / bs] + i % bs;
    local.strength[i] = settings->source->side[GCA_ROWS].strength[group->node[i / bs]];
  }

  const GCAArenaMark mark = GCAArenaGetMark(arena);

  while (!supernode->memory) {
    PetscCall(TryToFactor(&local, supernode));
    local.tolerance = PetscMax(TIGHTENING * local.tolerance, TIGHTEST);
    GCAArenaRewind(arena, mark);
  }
  return PETSC_SUCCESS;
}
