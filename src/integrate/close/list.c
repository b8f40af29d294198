/* A list of pairs: how each touches, which method it gets, and where its integrals go. */
#include "integrate/close/pair.h"
#include "integrate/close/self.h"

static void Swap(GCAPair *pair, int side, int a, int b)
{
  const PetscReal *corner = pair->corner[side][a];
  const int        place  = pair->place[side][a];

  pair->corner[side][a] = pair->corner[side][b];
  pair->place[side][a]  = pair->place[side][b];
  pair->corner[side][b] = corner;
  pair->place[side][b]  = place;
}

static void PairSetUp(const GCAMesh *mesh, const PetscInt cells[2], GCAPair *pair)
{
  for (int side = 0; side < 2; side++)
    for (int c = 0; c < 3; c++) {
      pair->corner[side][c] = mesh->vertex[mesh->cell[3 * cells[side] + c]];
      pair->place[side][c]  = c;
    }
  pair->shared = 0;
  for (int i = 0; i < 3; i++)
    for (int j = pair->shared; j < 3; j++) {
      const PetscReal *x = pair->corner[0][i];
      const PetscReal *y = pair->corner[1][j];

      if (x[0] != y[0] || x[1] != y[1] || x[2] != y[2]) continue;
      Swap(pair, 0, pair->shared, i);
      Swap(pair, 1, pair->shared++, j);
      break;
    }
}

static PetscErrorCode IntegratePair(const GCAClose *close, const GCAPair *pair, double tolerance, GCAMoments *moments)
{
  const GCACloseSettings *settings = &close->settings;
  const PetscBool         fixed    = (PetscBool)(settings->fixed_order > 0 && pair->shared);
  GCAMomentJob            job;

  *moments = (GCAMoments){0};
  if (!fixed) GCAPairIntegrate(close, pair, tolerance, moments);
  if (!fixed && !settings->kernel.whole) return PETSC_SUCCESS;
  const double areas = GCAShapeOf(pair->corner[0]).area *
                       GCAPointwiseJob(close, pair->corner[0], pair->corner[1], settings->x_shapes, &job);

  if (fixed && (pair->shared < 3 || !settings->normal_derivative)) {
    GCA_SIMD_SELECT(settings->isa, GCAMomentsByRule)(&job, &close->fixed[pair->shared - 1], moments);
    for (int k = 0; k < 54; k++) moments->value[k / 18][k / 6 % 3][k % 6] *= areas;
  }
  if (settings->kernel.whole) PetscCall(GCAAddRest(&job, areas, tolerance, moments));
  return PETSC_SUCCESS;
}

static void StorePair(const GCACloseSettings *settings, int place[2][3], GCAMoments *moments, PetscScalar values[])
{
  const int    components = settings->kernel.components;
  const int    nx         = settings->x_shapes;
  const int    ny         = settings->y_shapes;
  const double sign       = settings->normal_derivative && place[1][1] != (place[1][0] + 1) % 3 ? -1 : 1;

  GCAMomentsToHats(nx, ny, components == 1 && PetscDefined(USE_COMPLEX) ? 2 : components, moments);
  for (int i = 0; i < nx; i++)
    for (int j = 0; j < ny; j++) {
      PetscScalar *entry = values + ((nx == 3 ? place[0][i] : 0) * ny + (ny == 3 ? place[1][j] : 0)) * components;

      for (int c = 0; c < components; c++) entry[c] = sign * GCAMomentsComponent(moments->value[i][j], components, c);
    }
}

/* One call of GCACloseIntegratePairs(). */
typedef struct {
  const GCAClose *close;
  const GCAMesh  *mesh;
  const PetscInt (*pairs)[2];
  double       tolerance;
  PetscScalar *values;
  size_t       stride;
} Request;

static PetscErrorCode ServeAlone(const Request *request, PetscInt p)
{
  GCAPair    pair;
  GCAMoments moments;

  PairSetUp(request->mesh, request->pairs[p], &pair);
  PetscCall(IntegratePair(request->close, &pair, request->tolerance, &moments));
  StorePair(&request->close->settings, pair.place, &moments, request->values + p * request->stride);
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
  GCAMoments              moments  = {0};

  for (int row = 0; row < 12; row++) {
    double *coordinate = batch->corner[row / 6][row / 3 % 2][row % 3];

    for (int k = batch->count; k % GCA_MAX_LANES; k++) coordinate[k] = coordinate[0];
  }
  GCA_SIMD_SELECT(settings->isa, GCABatchIntegrate)(request->close, request->tolerance, batch);
  for (int k = 0; k < batch->count; k++) {
    if (batch->done[k] == 0) {
      PetscCall(ServeAlone(request, queue->pair[k]));
      continue;
    }
    for (int i = 0; i < settings->x_shapes; i++)
      for (int j = 0; j < settings->y_shapes; j++) moments.value[i][j][0] = batch->value[i][j][k];
    StorePair(settings, queue->place[k], &moments, request->values + queue->pair[k] * request->stride);
  }
  batch->count = 0;
  return PETSC_SUCCESS;
}

/* Orders the corners by shared vertex numbers, without a branch, and returns how many are shared. */
static int MatchVertices(const PetscInt x[3], const PetscInt y[3], int place[2][3])
{
  static const int next[3]     = {1, 2, 0};
  static const int first_of[8] = {0, 0, 1, 0, 2, 2, 1, 0};
  int              found[3]; /* 1 + the place in y, or 0 */

  for (int c = 0; c < 3; c++) found[c] = (x[c] == y[0]) + 2 * (x[c] == y[1]) + 3 * (x[c] == y[2]);
  place[0][0] = first_of[(found[0] > 0) + 2 * (found[1] > 0) + 4 * (found[2] > 0)];
  place[0][1] = next[place[0][0]];
  place[0][2] = next[place[0][1]];
  place[1][0] = PetscMax(found[place[0][0]] - 1, 0);
  place[1][1] = found[place[0][1]] ? found[place[0][1]] - 1 : next[place[1][0]];
  place[1][2] = 3 - place[1][0] - place[1][1];
  return (found[0] > 0) + (found[1] > 0) + (found[2] > 0);
}

static void Enqueue(const Request *request, PetscInt p, int place[2][3], Queue *queue)
{
  const GCAMesh *mesh = request->mesh;
  const int      k    = queue->batch.count++;

  queue->pair[k] = p;
  memcpy(queue->place[k], place, sizeof(queue->place[k]));
  for (int side = 0; side < 2; side++) {
    const PetscInt  *cell   = mesh->cell + 3 * request->pairs[p][side];
    const PetscReal *origin = mesh->vertex[cell[place[side][0]]];
    const PetscReal *first  = mesh->vertex[cell[place[side][1]]];
    const PetscReal *second = mesh->vertex[cell[place[side][2]]];

    for (int d = 0; d < 3; d++) {
      queue->batch.corner[side][0][d][k] = first[d] - origin[d];
      queue->batch.corner[side][1][d][k] = second[d] - origin[d];
    }
  }
}

/* For a multiple of 1 / r, touching pairs are so cheap that it pays to give each a lane of its own. */
static PetscErrorCode ServeInBatches(const Request *request, PetscInt count)
{
  const GCACloseSettings *settings = &request->close->settings;
  Queue                   queue[2];

  for (int k = 0; k < 2; k++) {
    queue[k].batch.count  = 0;
    queue[k].batch.shared = k + 1;
  }
  for (PetscInt p = 0; p < count; p++) {
    const PetscInt *cells  = request->pairs[p];
    PetscScalar    *values = request->values + p * request->stride;
    int             place[2][3];
    const int shared = MatchVertices(request->mesh->cell + 3 * cells[0], request->mesh->cell + 3 * cells[1], place);

    if (shared == 1 || shared == 2) {
      Enqueue(request, p, place, &queue[shared - 1]);
      if (queue[shared - 1].batch.count == GCA_BATCH) PetscCall(ServeQueue(request, &queue[shared - 1]));
    } else if (shared == 3 && settings->normal_derivative) {
      for (size_t k = 0; k < request->stride; k++) values[k] = 0;
    } else if (shared == 3 && request->stride == 1)
      *values = settings->kernel.pole * GCASelfIntegral(request->mesh, cells[0]);
    else PetscCall(ServeAlone(request, p));
  }
  for (int k = 0; k < 2; k++) PetscCall(ServeQueue(request, &queue[k]));
  return PETSC_SUCCESS;
}

PetscErrorCode GCACloseIntegratePairs(const GCAClose *close, const GCAMesh *mesh, PetscInt count,
                                      const PetscInt pairs[][2], PetscReal tolerance, PetscScalar values[])
{
  const GCACloseSettings *settings = &close->settings;
  const GCAFormula       *g        = &settings->kernel;
  const size_t            stride   = (size_t)settings->x_shapes * settings->y_shapes * g->components;
  const Request           request  = {close, mesh, pairs, PetscClipInterval(tolerance, 1e-14, 2e-3), values, stride};

  if (g->family == GCA_FAMILY_INVERSE && !g->whole && settings->fixed_order <= 0)
    PetscCall(ServeInBatches(&request, count));
  else
    for (PetscInt p = 0; p < count; p++) PetscCall(ServeAlone(&request, p));
  return PETSC_SUCCESS;
}
