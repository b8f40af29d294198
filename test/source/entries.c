/* Blocks and Green factors of the Galerkin source on triangles. */
#include "check.h"
#include "integrate/green_rows.h"
#include "quadrature/rules.h"
#include "source/galerkin/block.h"
#include "support/galerkin.h"
#include "support/hard_meshes.h"

/* Names the case in the message. With -figures it prints each value. */
static PetscErrorCode Expect(const ReferenceKernel *kernel, const ReferenceMatrix *form, GCAIsa isa,
                             PetscReal tolerance, PetscReal value, PetscReal limit)
{
  char      text[200];
  PetscBool print;

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(text, sizeof(text), "%s %c p%d x p%d, isa %d, tolerance %g: %.2e against %.2e", kernel->name,
                          form->kind, (int)form->p1_rows, (int)form->p1_cols, (int)isa, tolerance, value, limit));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-figures", &print));
  if (print) PetscCall(PetscPrintf(PETSC_COMM_SELF, "%s\n", text));
  PetscCheck(print || value <= limit, PETSC_COMM_SELF, PETSC_ERR_PLIB, "%s", text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSource(const ReferenceKernel *kernel, const ReferenceMatrix *form, GCAIsa isa,
                                   GCAMesh *mesh, GCASource **source)
{
  GCAProblem problem = GalerkinProblem(kernel, form->kind, form->p1_rows, form->p1_cols);

  PetscFunctionBegin;
  problem.isa = isa;
  PetscCall(GCASourceCreateGalerkin(&problem, mesh, source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatchTheReference(void)
{
  GCAMesh *mesh;

  PetscFunctionBegin;
  PetscCall(GalerkinCreateBodies(&mesh));
  for (const ReferenceKernel *kernel = GalerkinKernels; kernel < GalerkinKernels + GalerkinKernelCount; kernel++) {
    ReferenceMatrix forms[13];
    const int       count = GalerkinListForms(kernel, forms);

    PetscCall(ReferenceAssemble(mesh, kernel, 1e-10, count, forms));
    for (ReferenceMatrix *form = forms; form < forms + count; form++) {
      for (GCAIsa isa = GCA_ISA_PLAIN; isa <= GCAIsaWidest(); isa++) {
        GCASource *source;

        PetscCall(CreateSource(kernel, form, isa, mesh, &source));
        for (int tight = 0; tight <= (isa == GCAIsaWidest()); tight++) {
          const PetscReal tolerance = tight ? 1e-9 : 1e-5;
          PetscScalar    *values;

          PetscCall(GalerkinFillAll(source, tolerance, &values));
          PetscCall(Expect(kernel, form, isa, tolerance,
                           GalerkinDifference((size_t)form->rows * form->cols, values, form->values), 4 * tolerance));
          PetscCall(PetscFree(values));
        }
        PetscCall(GCASourceDestroy(&source));
      }
      PetscCall(PetscFree(form->values));
    }
  }
  PetscCall(GCAMeshDestroy(&mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Small tetrahedra in a row, some of them needles or flakes, of sizes from 1 to 30 and with gaps from 2 to 1000 times
   the size. Half of them lie along the row, where the rules err most. */
static PetscErrorCode CreateCloud(PetscInt count, uint64_t seed, GCAMesh **mesh)
{
  static const PetscInt faces[12] = {0, 2, 1, 0, 1, 3, 1, 2, 3, 2, 0, 3};
  PetscReal(*x)[3], along = 0, last = 0;
  PetscInt *cells;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(4 * count, &x, 12 * count, &cells));
  for (PetscInt t = 0; t < count; t++) {
    const PetscReal size = 0.1 * pow(30, -CheckRandom(&seed)), width = pow(0.02, CheckRandom(&seed)),
                    height       = width * pow(0.1, CheckRandom(&seed));
    const PetscReal corner[4][3] = {
      {0, 0, 0}, {1, 0, 0}, {CheckRandom(&seed), width, 0}, {CheckRandom(&seed), width / 3, height}};
    PetscReal turn[3][3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};

    if (t % 2) HardRotation(&seed, turn);
    along += PetscMax(size, last) * (2.5 + 8 * pow(CheckRandom(&seed), 4));
    last = size;
    for (int k = 0; k < 4; k++)
      for (int d = 0; d < 3; d++)
        x[4 * t + k][d] =
          (d ? 0 : along) + size * (turn[d][0] * corner[k][0] + turn[d][1] * corner[k][1] + turn[d][2] * corner[k][2]);
    for (int k = 0; k < 12; k++) cells[12 * t + k] = 4 * t + faces[k];
  }
  PetscCall(GCAMeshCreateFromArrays(3, 4 * count, x[0], 4 * count, cells, mesh));
  PetscCall(PetscFree2(x, cells));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal BoxGap(const GCABox *a, const GCABox *b)
{
  PetscReal square = 0;

  for (int d = 0; d < 3; d++) square += PetscSqr((a->lo[d] + a->hi[d] - b->lo[d] - b->hi[d]) / 2);
  return sqrt(square);
}

/* The block of all nodes of one body against all nodes of the bodies after it. A body has four cells and four
   vertices. */
static PetscErrorCode FillBody(const GCASource *source, PetscInt body, PetscReal tolerance, GCAArena *arena,
                               PetscScalar values[])
{
  const PetscInt size = 4 * source->side[0].bs, cols = GCASourceSize(source, GCA_COLS) - size * (body + 1);
  PetscInt      *indices;

  PetscFunctionBegin;
  PetscCall(GCAArenaTake(arena, size + cols, &indices));
  for (PetscInt i = 0; i < size + cols; i++) indices[i] = size * body + i;
  PetscCall(source->fill_block(
    source, &(GCABlockRequest){size, cols, indices, indices + size, tolerance, .values = values, .ld = cols}, arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest error of an entry, relative to the tolerance times the envelope's integral, for which the boxes' centres
   stand in. */
static PetscErrorCode MeasureCloud(const GCASource *exact, const GCASource *source, int count,
                                   const PetscReal tolerances[], PetscReal worst[])
{
  const GCASourceSide *side = source->side;
  const PetscInt       bs = side->bs, size = 4 * bs;
  GCAArena             arena = {0};

  PetscFunctionBegin;
  for (PetscInt body = 0; body + 1 < side->nodes / 4; body++) {
    const PetscInt cols = GCASourceSize(source, GCA_COLS) - size * (body + 1);
    PetscScalar   *right, *values;

    PetscCall(GCAArenaTake(&arena, size * cols, &right));
    PetscCall(GCAArenaTake(&arena, size * cols, &values));
    PetscCall(FillBody(exact, body, 1e-13, &arena, right));
    for (int t = 0; t < count; t++) {
      PetscCall(FillBody(source, body, tolerances[t], &arena, values));
      for (PetscInt k = 0; k < size * cols; k++) {
        const PetscInt  i = 4 * body + k / cols / bs, j = 4 * (body + 1) + k % cols / bs;
        const PetscReal envelope = side[0].strength[i] * side[1].strength[j] *
                                   source->envelope(source, BoxGap(&side[0].box[i], &side[1].box[j]));
        const PetscReal error = PetscAbsScalar(values[k] - right[k]) / (tolerances[t] * envelope);

        worst[t] = error <= worst[t] ? worst[t] : PetscIsNanReal(error) ? PETSC_MAX_REAL : error;
      }
    }
  }
  PetscCall(GCAArenaDestroy(&arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EachEntryMeetsItsTolerance(void)
{
  static const PetscReal tolerances[] = {1e-2, 1e-4, 1e-6, 1e-8};
  PetscInt               bodies       = 12;
  GCAMesh               *mesh;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-bodies", &bodies, NULL));
  for (const ReferenceKernel *kernel = GalerkinKernels; kernel < GalerkinKernels + GalerkinKernelCount; kernel++) {
    ReferenceMatrix forms[13];
    const int       count = GalerkinListForms(kernel, forms);

    for (int f = 0; f < count; f++) {
      GCASource *source;
      PetscReal  worst[4] = {0};
      /* integration by parts loses digits between small, distant needles */
      const int checked = forms[f].kind == 'W' ? 3 : 4;

      PetscCall(CreateCloud(bodies, 100 * (kernel - GalerkinKernels) + f + 1, &mesh));
      PetscCall(CreateSource(kernel, &forms[f], GCAIsaWidest(), mesh, &source));
      PetscCall(MeasureCloud(source, source, checked, tolerances, worst));
      for (int t = 0; t < checked; t++)
        PetscCall(Expect(kernel, &forms[f], GCAIsaWidest(), tolerances[t], worst[t], 1));
      PetscCall(GCASourceDestroy(&source));
      PetscCall(GCAMeshDestroy(&mesh));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Shuffle(PetscInt count, uint64_t *seed, PetscInt list[])
{
  for (PetscInt i = 0; i < count; i++) {
    const PetscInt j = (PetscInt)(CheckRandom(seed) * (i + 1));

    list[i] = j < i ? list[j] : i;
    list[j] = i;
  }
}

/* Scattered indices in any order, single components, a leading dimension, one row or column, and the lower triangle
   alone. */
static PetscErrorCode CompareParts(const ReferenceKernel *kernel, const ReferenceMatrix *form, const GCASource *source,
                                   uint64_t *seed)
{
  const PetscInt size[2]     = {GCASourceSize(source, GCA_ROWS), GCASourceSize(source, GCA_COLS)},
                 shapes[][2] = {{1, 1}, {1, 13}, {13, 1}, {9, 14}, {11, 11}};
  PetscInt     list[2][100];
  PetscScalar *whole, part[14 * 15];
  PetscReal    largest = 0, error = 0;
  GCAArena     arena = {0};

  PetscFunctionBegin;
  PetscCall(GalerkinFillAll(source, 1e-6, &whole));
  for (PetscInt k = 0; k < size[0] * size[1]; k++) largest = PetscMax(largest, PetscAbsScalar(whole[k]));
  for (int s = 0; s < 5; s++) {
    const PetscInt  m = shapes[s][0], n = shapes[s][1];
    const PetscBool lower = (PetscBool)(source->symmetric && s >= 3);
    const PetscInt *rows = list[0], *cols = list[lower ? 0 : 1];

    for (int side = 0; side < 2; side++) Shuffle(size[side], seed, list[side]);
    for (int k = 0; k < 14 * 15; k++) part[k] = 77;
    PetscCall(
      source->fill_block(source, &(GCABlockRequest){m, n, rows, cols, 1e-6, lower, .values = part, .ld = 15}, &arena));
    for (PetscInt i = 0; i < 14; i++)
      for (PetscInt j = 0; j < 15; j++) {
        if (i >= m || j >= n) Check(part[15 * i + j] == 77.0);
        else if (!lower || j <= i || j >= m)
          error += PetscAbsScalar(part[15 * i + j] - whole[rows[i] * size[1] + cols[j]]) / (m * n);
      }
  }
  PetscCall(Expect(kernel, form, GCAIsaWidest(), 1e-6, error / largest, 2e-6));
  PetscCall(GCAArenaDestroy(&arena));
  PetscCall(PetscFree(whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PartsMatchTheWhole(void)
{
  uint64_t seed = 5;
  GCAMesh *mesh;

  PetscFunctionBegin;
  PetscCall(GCAMeshCreateShape(GCA_MESH_SPHERE, 2, &mesh));
  for (const ReferenceKernel *kernel = GalerkinKernels; kernel < GalerkinKernels + GalerkinKernelCount; kernel++) {
    ReferenceMatrix forms[13];
    const int       count = GalerkinListForms(kernel, forms);

    for (int f = 0; f < count; f++) {
      GCAProblem problem = GalerkinProblem(kernel, forms[f].kind, forms[f].p1_rows, forms[f].p1_cols);
      GCASource *source;

      problem.mass = kernel->mu > 1 ? 0.1 / kernel->mu : 0.1;
      PetscCall(GCASourceCreateGalerkin(&problem, mesh, &source));
      PetscCall(CompareParts(kernel, &forms[f], source, &seed));
      PetscCall(GCASourceDestroy(&source));
    }
  }
  PetscCall(GCAMeshDestroy(&mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

enum {
  ORDER        = 13, /* so that the points do not fill the last register */
  GREEN_POINTS = 6 * ORDER * ORDER,
  PADDED       = (GREEN_POINTS + 7) / 8 * 8
};

typedef struct {
  GCAGreenSurface surface;
  PetscReal       point[3][PADDED], normal[3][PADDED], weight[PADDED];
} GreenBox;

/* A cube around the octahedron of GalerkinCreateBodies(). */
static void SetGreenBox(GreenBox *box)
{
  const PetscReal half = 0.6;
  PetscReal       node[ORDER], weight[ORDER];

  GCAGaussLegendre(ORDER, node, weight);
  for (int k = 0; k < PADDED; k++) {
    const int point = PetscMin(k, GREEN_POINTS - 1), i = point % ORDER, j = point / ORDER % ORDER,
              face = point / (ORDER * ORDER), axis = face / 2;

    for (int d = 0; d < 3; d++) box->normal[d][k] = d != axis ? 0 : face % 2 ? 1 : -1;
    box->point[axis][k]           = half * box->normal[axis][k];
    box->point[(axis + 1) % 3][k] = half * (2 * node[i] - 1);
    box->point[(axis + 2) % 3][k] = half * (2 * node[j] - 1);
    box->weight[k]                = 2 * half * sqrt(weight[i] * weight[j]);
  }
  box->surface = (GCAGreenSurface){GREEN_POINTS,
                                   {2, 1, 0.5},
                                   {box->point[0], box->point[1], box->point[2]},
                                   {box->normal[0], box->normal[1], box->normal[2]},
                                   box->weight,
                                   0.37};
}

/* Six indices of the octahedron are inside, and five of the first tetrahedra outside. */
static PetscErrorCode CompareGreen(const GCASource *source, const GCAGreenSurface *surface, GCASide inside,
                                   PetscReal tolerance, PetscReal *error)
{
  const PetscInt width = source->green_terms * surface->npoints, ld = width + 3, size = GCASourceSize(source, inside);
  const PetscInt lists[2][6] = {{size - 2, size - 1, size - 6, size - 4, size - 3, size - 5}, {3, 0, 4, 1, 2}},
                 count[2]    = {6, 5};
  const int    row = inside == GCA_ROWS ? 0 : 1, col = 1 - row;
  PetscScalar *factor[2], block[30], product[30] = {0};
  GCAArena     arena = {0};

  PetscFunctionBegin;
  for (int outer = 0; outer < 2; outer++) {
    const GCASide side = outer ? GCAOtherSide(inside) : inside;

    PetscCall(GCAArenaTake(&arena, count[outer] * ld, &factor[outer]));
    PetscCall(source->fill_green(
      source,
      &(GCAGreenRequest){side, (PetscBool)outer, count[outer], lists[outer], surface, tolerance, factor[outer], ld},
      &arena));
  }
  PetscCall(source->fill_block(
    source, &(GCABlockRequest){count[row], count[col], lists[row], lists[col], 1e-9, .values = block, .ld = count[col]},
    &arena));
  for (PetscInt k = 0; k < 30; k++)
    for (PetscInt z = 0; z < width; z++)
      product[k] += factor[row][k / count[col] * ld + z] * factor[col][k % count[col] * ld + z];
  *error = GalerkinDifference(30, product, block);
  PetscCall(GCAArenaDestroy(&arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GreenFactorsMultiplyToTheBlock(void)
{
  static GreenBox box;
  GCAMesh        *mesh;

  PetscFunctionBegin;
  SetGreenBox(&box);
  PetscCall(GalerkinCreateBodies(&mesh));
  for (const ReferenceKernel *kernel = GalerkinKernels; kernel < GalerkinKernels + GalerkinKernelCount; kernel++) {
    ReferenceMatrix forms[13];
    const int       count = GalerkinListForms(kernel, forms);

    for (int f = 0; f < count; f++)
      for (GCAIsa isa = GCA_ISA_PLAIN; isa <= GCAIsaWidest(); isa++) {
        GCASource *source;

        PetscCall(CreateSource(kernel, &forms[f], isa, mesh, &source));
        for (int side = 0; side < 2; side++) {
          const PetscReal tolerance = (f + side) % 2 ? 1e-6 : 1e-8; /* floats and doubles */
          PetscReal       error     = 0;

          PetscCall(CompareGreen(source, &box.surface, (GCASide)side, tolerance, &error));
          PetscCall(Expect(kernel, &forms[f], isa, tolerance, error, 1e-4));
        }
        PetscCall(GCASourceDestroy(&source));
      }
  }
  PetscCall(GCAMeshDestroy(&mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A point's row is that of a tiny cell there, whose normal is the third axis. */
static PetscErrorCode GreenFactorsOfPoints(void)
{
  static GreenBox box;
  const PetscReal point[2][3] = {{0}, {2.1, 0.9, 0.6}}, size = 1e-7;
  GCAArena        arena = {0};

  PetscFunctionBegin;
  SetGreenBox(&box);
  for (int run = 0; run < GalerkinKernelCount + 1; run++) {
    const PetscBool        gradient = (PetscBool)(run == GalerkinKernelCount);
    const ReferenceKernel *kernel   = &GalerkinKernels[gradient ? 1 : run];
    const GCAProblem       problem  = GalerkinProblem(kernel, gradient ? 'A' : 'V', PETSC_FALSE, PETSC_FALSE);
    const PetscReal *p = point[1], corners[9] = {p[0], p[1], p[2], p[0] + size, p[1], p[2], p[0], p[1] + size, p[2]};
    const PetscInt   bs = ReferenceBlockSize(kernel), of_cell = bs - 1, of_point = gradient || bs == 3 ? 5 : 1;
    PetscScalar     *row[2];
    GCAMesh         *mesh;
    GCASource       *source;

    PetscCall(GCAMeshCreateFromArrays(3, 3, corners, 1, (const PetscInt[]){0, 1, 2}, &mesh));
    PetscCall(GCASourceCreateGalerkin(&problem, mesh, &source));
    const PetscInt       width      = source->green_terms * GREEN_POINTS;
    const GCAIntegrator *integrator = ((const GCAGalerkin *)source->ctx)->integrator;

    for (int k = 0; k < 2; k++) PetscCall(GCAArenaTake(&arena, width, &row[k]));
    PetscCall(source->fill_green(
      source, &(GCAGreenRequest){GCA_ROWS, PETSC_FALSE, 1, &of_cell, &box.surface, 1e-8, row[0], width}, &arena));
    PetscCall(GCAGreenFillAtPoints(
      integrator, point, gradient,
      &(GCAGreenRequest){GCA_ROWS, PETSC_FALSE, 1, &of_point, &box.surface, 1e-6, row[1], width}, &arena));
    for (PetscInt k = 0; k < width; k++) row[1][k] *= GCAMeshCellMeasure(mesh, 0);
    CheckAtMost(GalerkinDifference(width, row[1], row[0]), 1e-5);
    PetscCall(GCASourceDestroy(&source));
    PetscCall(GCAMeshDestroy(&mesh));
  }
  PetscCall(GCAArenaDestroy(&arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stretching the mesh by 3 changes every rounding, but multiplies V by exactly 27. */
static PetscErrorCode TightEntriesHaveNoNoiseOfFloats(void)
{
  const ReferenceMatrix form = {.kind = 'V'};
  PetscScalar          *values[2];
  PetscInt              count, noisy = 0;
  GCAMesh              *mesh;

  PetscFunctionBegin;
  PetscCall(GCAMeshCreateShape(GCA_MESH_SPHERE, 8, &mesh));
  count = mesh->ncells * mesh->ncells;
  for (int m = 0; m < 2; m++) {
    GCASource *source;

    PetscCall(CreateSource(GalerkinKernels, &form, GCAIsaWidest(), mesh, &source));
    PetscCall(GalerkinFillAll(source, 9e-7, &values[m]));
    PetscCall(GCASourceDestroy(&source));
    for (PetscInt v = 0; v < mesh->nvertices; v++)
      for (int d = 0; d < 3; d++) mesh->vertex[v][d] *= 3;
  }
  for (PetscInt k = 0; k < count; k++) noisy += PetscAbsScalar(values[1][k] / values[0][k] - 27) > 1e-9;
  Check(noisy < count / 100); /* a pair on the border of two rules may change sides */
  for (int m = 0; m < 2; m++) PetscCall(PetscFree(values[m]));
  PetscCall(GCAMeshDestroy(&mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const CheckCase cases[] = {
  {"every kernel, operator, space and instruction set matches the reference", MatchTheReference},
  {"each entry meets its tolerance", EachEntryMeetsItsTolerance},
  {"entries below 1e-6 have no noise of floats", TightEntriesHaveNoNoiseOfFloats},
  {"Green factors of points", GreenFactorsOfPoints},
  {"parts match the whole", PartsMatchTheWhole},
  {"Green factors multiply to the block", GreenFactorsMultiplyToTheBlock},
};
CHECK_MAIN(cases)
