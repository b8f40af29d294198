/* A list of pairs: how each touches, which method it gets, and where its integrals go. */
#include "integrate/close/batch.h"
#include "integrate/close/self.h"
#include "mesh/overlap.h"

/* The models of the error hold only for tolerances up to this. */
#define LOOSEST_TOLERANCE 2e-3

static void Swap(GCAPair *pair, int side, int a, int b)
{
  const PetscReal *corner = pair->corner[side][a];
  const int        place  = pair->place[side][a];

  pair->corner[side][a] = pair->corner[side][b];
  pair->place[side][a]  = pair->place[side][b];
  pair->corner[side][b] = corner;
  pair->place[side][b]  = place;
}

static inline bool IsSamePoint(const PetscReal x[3], const PetscReal y[3])
{
  return x[0] == y[0] && x[1] == y[1] && x[2] == y[2];
}

static void PairSetUp(const GCAMesh *const mesh[2], const PetscInt cells[2], GCAPair *pair)
{
  for (int side = 0; side < 2; side++) {
    GCACellCorners(mesh[side], cells[side], pair->corner[side]);
    for (int c = 0; c < 3; c++) pair->place[side][c] = c;
  }
  pair->shared = 0;
  for (int i = 0; i < 3; i++)
    for (int j = pair->shared; j < 3; j++) {
      if (!IsSamePoint(pair->corner[0][i], pair->corner[1][j])) continue;
      Swap(pair, 0, pair->shared, i);
      Swap(pair, 1, pair->shared++, j);
      break;
    }
}

/* If the singular part vanishes, only the rest of a user's kernel is integrated. */
static PetscErrorCode IntegratePair(const GCAClose *close, const GCAPair *pair, bool vanishes, double tolerance,
                                    GCAMoments *moments)
{
  const GCACloseSettings *settings = &close->settings;
  const PetscBool         fixed    = (PetscBool)(settings->fixed_order > 0 && pair->shared && !vanishes);
  GCAMomentJob            job;

  *moments = (GCAMoments){0};
  if (!fixed && !vanishes) GCAPairIntegrate(close, pair, tolerance, moments);
  if (!fixed && !settings->kernel.whole) return PETSC_SUCCESS;
  const double areas = GCAShapeOf(pair->corner[0]).area *
                       GCAPointwiseJob(close, pair->corner[0], pair->corner[1], settings->x_shapes, &job);

  if (fixed && (pair->shared < 3 || !settings->normal_derivative)) {
    GCA_SIMD_SELECT(settings->isa, GCAMomentsByRule)(&job, &close->fixed[pair->shared - 1], moments);
    for (int i = 0; i < 3; i++)
      for (int j = 0; j < 3; j++)
        for (int c = 0; c < GCA_MAX_COMPONENTS; c++) moments->value[i][j][c] *= areas;
  }
  if (settings->kernel.whole) PetscCall(GCAAddRest(&job, areas, tolerance, moments));
  return PETSC_SUCCESS;
}

/* Stores moments against the hats of a pair's corners in the order of the cells' corners. Part c of hats i and j is
   moment[((3 i + j) GCA_MAX_COMPONENTS + c) step]. */
static inline void StorePair(const GCACloseSettings *settings, int place[2][3], const double moment[], size_t step,
                             PetscScalar values[])
{
  const int       components = settings->kernel.components;
  const int       nx         = settings->x_shapes;
  const int       ny         = settings->y_shapes;
  const PetscBool is_complex = (PetscBool)(components == 1 && GCAMomentParts(&settings->kernel) == 2);
  const PetscBool reversed   = (PetscBool)(place[1][1] != (place[1][0] + 1) % 3);
  const double    sign       = settings->normal_derivative && reversed ? -1 : 1;

  for (int i = 0; i < nx; i++)
    for (int j = 0; j < ny; j++) {
      const int     row   = nx == 3 ? place[0][i] : 0;
      const int     col   = ny == 3 ? place[1][j] : 0;
      const double *part  = moment + (size_t)(3 * i + j) * GCA_MAX_COMPONENTS * step;
      PetscScalar  *entry = values + (row * ny + col) * components;

      if (is_complex) *entry = sign * GCAMomentsComponent((double[GCA_MAX_COMPONENTS]){part[0], part[step]}, 1, 0);
      else
        for (int c = 0; c < components; c++) entry[c] = sign * part[c * step];
    }
}

/* One call of GCACloseIntegratePairs(). */
typedef struct {
  const GCAClose       *close;
  const GCAMesh *const *mesh;
  const PetscInt (*pairs)[2];
  double       tolerance;
  PetscScalar *values;
  size_t       stride;
} Request;

/* Cells of two meshes may lie on each other. Rounding puts one a little above or below the other, which must not decide
   between the two limits of a normal derivative: their mean is meant. */
static bool Vanishes(const Request *request, PetscInt p)
{
  const GCACloseSettings *settings = &request->close->settings;

  if (!settings->normal_derivative || request->mesh[0] == request->mesh[1]) return false;
  const GCASimplex x = GCAMeshSimplex(request->mesh[0], request->pairs[p][0]);
  const GCASimplex y = GCAMeshSimplex(request->mesh[1], request->pairs[p][1]);

  return GCACellsAreCoplanar(&x, &y);
}

static PetscErrorCode ServeAlone(const Request *request, PetscInt p)
{
  const GCACloseSettings *settings = &request->close->settings;
  GCAPair                 pair;
  GCAMoments              moments;

  PairSetUp(request->mesh, request->pairs[p], &pair);
  PetscCall(IntegratePair(request->close, &pair, Vanishes(request, p), request->tolerance, &moments));
  GCAMomentsToHats(settings->x_shapes, settings->y_shapes, GCAMomentParts(&settings->kernel), &moments);
  StorePair(settings, pair.place, (const double *)&moments, 1, request->values + p * request->stride);
  return PETSC_SUCCESS;
}

typedef struct {
  GCABatch batch;
  PetscInt pair[GCA_BATCH];
  int      place[GCA_BATCH][2][3];
} Queue;

static PetscErrorCode ServeQueue(const Request *request, Queue *queue)
{
  const GCACloseSettings *settings = &request->close->settings;
  GCABatch               *batch    = &queue->batch;

  if (batch->count == 0) return PETSC_SUCCESS;
  GCA_SIMD_SELECT(settings->isa, GCABatchIntegrate)(request->close, request->tolerance, batch);
  for (int k = 0; k < batch->count; k++) {
    PetscScalar *values = request->values + queue->pair[k] * request->stride;

    if (batch->done[k]) StorePair(settings, queue->place[k], (const double *)batch->value + k, GCA_BATCH, values);
    else PetscCall(ServeAlone(request, queue->pair[k]));
  }
  batch->count = 0;
  return PETSC_SUCCESS;
}

/* Orders the corners by shared vertex numbers, and returns how many are shared. */
static inline int MatchVertices(const PetscInt x[3], const PetscInt y[3], int place[2][3])
{
  static const int in_order[2][3] = {{0, 1, 2}, {0, 1, 2}};
  static const int next[3]        = {1, 2, 0};
  static const int first_of[8]    = {0, 0, 1, 0, 2, 2, 1, 0}; /* of the shared corners of x, by a bit for each */
  int              found[3];                                  /* 1 + the place in y, or 0 */

  for (int c = 0; c < 3; c++) found[c] = (x[c] == y[0]) + 2 * (x[c] == y[1]) + 3 * (x[c] == y[2]);
  if ((found[0] | found[1] | found[2]) == 0) {
    memcpy(place, in_order, sizeof(in_order));
    return 0;
  }
  place[0][0] = first_of[(found[0] > 0) + 2 * (found[1] > 0) + 4 * (found[2] > 0)];
  place[0][1] = next[place[0][0]];
  place[0][2] = next[place[0][1]];
  place[1][0] = PetscMax(found[place[0][0]] - 1, 0);
  place[1][1] = found[place[0][1]] ? found[place[0][1]] - 1 : next[place[1][0]];
  place[1][2] = 3 - place[1][0] - place[1][1];
  return (found[0] > 0) + (found[1] > 0) + (found[2] > 0);
}

/* The same for a pair of the list. Two meshes number their vertices differently, so y's corners take x's numbers. */
static inline int MatchCorners(const Request *request, PetscInt p, int place[2][3])
{
  const GCAMesh *const *mesh          = request->mesh;
  const PetscInt       *x             = mesh[0]->cell + 3 * request->pairs[p][0];
  const PetscInt       *y             = mesh[1]->cell + 3 * request->pairs[p][1];
  PetscInt              renumbered[3] = {-1, -1, -1};

  if (mesh[0] == mesh[1]) return MatchVertices(x, y, place);
  for (int i = 0; i < 3; i++)
    for (int j = 0; j < 3; j++)
      if (IsSamePoint(mesh[0]->vertex[x[i]], mesh[1]->vertex[y[j]])) renumbered[j] = x[i];
  return MatchVertices(x, renumbered, place);
}

static inline void Enqueue(const Request *request, PetscInt p, int place[2][3], Queue *queue)
{
  const GCAMesh *const *mesh   = request->mesh;
  const int             k      = queue->batch.count++;
  const PetscReal      *origin = mesh[0]->vertex[mesh[0]->cell[3 * request->pairs[p][0] + place[0][0]]];

  queue->pair[k] = p;
  memcpy(queue->place[k], place, sizeof(queue->place[k]));
  for (int side = 0; side < 2; side++) {
    const PetscInt *cell = mesh[side]->cell + 3 * request->pairs[p][side];

    UNROLLED for (int c = 0; c < 3; c++)
    {
      const PetscReal *corner = mesh[side]->vertex[cell[place[side][c]]];

      UNROLLED for (int d = 0; d < 3; d++) queue->batch.corner[side][c][d][k] = corner[d] - origin[d];
    }
  }
}

/* Each number of shared corners has its queue. */
static PetscErrorCode ServeInBatches(const Request *request, PetscInt count)
{
  const GCACloseSettings *settings = &request->close->settings;
  const PetscBool         has_self = (PetscBool)(settings->kernel.family == GCA_FAMILY_INVERSE && request->stride == 1);
  Queue                   queue[4];

  for (int k = 0; k <= 3; k++) {
    queue[k].batch.count  = 0;
    queue[k].batch.shared = k;
  }
  for (PetscInt p = 0; p < count; p++) {
    const PetscInt *cells  = request->pairs[p];
    PetscScalar    *values = request->values + p * request->stride;
    int             place[2][3];
    const int       shared = MatchCorners(request, p, place);

    if ((shared == 3 && settings->normal_derivative) || Vanishes(request, p)) {
      for (size_t k = 0; k < request->stride; k++) values[k] = 0;
    } else if (shared == 3 && has_self) {
      *values = settings->kernel.pole * GCASelfIntegral(request->mesh[0], cells[0]);
    } else {
      Enqueue(request, p, place, &queue[shared]);
      if (queue[shared].batch.count == GCA_BATCH) PetscCall(ServeQueue(request, &queue[shared]));
    }
  }
  for (int k = 0; k <= 3; k++) PetscCall(ServeQueue(request, &queue[k]));
  return PETSC_SUCCESS;
}

PetscErrorCode GCACloseIntegratePairs(const GCAClose *close, const GCAMesh *const mesh[2], PetscInt count,
                                      const PetscInt pairs[][2], PetscReal tolerance, PetscScalar values[])
{
  const GCACloseSettings *settings = &close->settings;
  const GCAFormula       *g        = &settings->kernel;
  const size_t            stride   = (size_t)settings->x_shapes * settings->y_shapes * g->components;
  const double            clipped  = PetscClipInterval(tolerance, GCA_CLOSE_LEAST_TOLERANCE, LOOSEST_TOLERANCE);
  const Request           request  = {close, mesh, pairs, clipped, values, stride};

  if (!g->whole && settings->fixed_order <= 0) PetscCall(ServeInBatches(&request, count));
  else
    for (PetscInt p = 0; p < count; p++) PetscCall(ServeAlone(&request, p));
  return PETSC_SUCCESS;
}
