static const char help[] =
  "Runs the experiments of Börm and Christophersen's section 8, and writes one CSV file for each; see docs/paper.md.\n"
  "  -experiments LIST   of methods,delta,eta,scaling,recompression,tables\n"
  "  -largest 131072     the most triangles in the tables; the other experiments stay below it\n"
  "  -crankshaft FILE    the mesh of Table 2, which is left out without it\n"
  "  -folder .           where the files go\n";

#include "../study/study.h"

typedef struct {
  PetscInt largest;
  char     crankshaft[PETSC_MAX_PATH_LEN], folder[PETSC_MAX_PATH_LEN];
} Settings;

/* The paper's parameters. Those left zero are for the tolerance to choose. */
typedef struct {
  const char  *label;
  MatGCAMethod method;
  PetscReal    delta, eta;
  PetscBool    recompress;
  PetscInt     order;
  PetscReal    tolerance;
  PetscInt     leaf_size, gauss[2];
} Variant;

/* The paper's Gauss orders, for regular and for singular integrals. */
static const PetscInt paper_gauss[PAPER_TABLES][2] = {[PAPER_SPHERE] = {3, 5}, [PAPER_CRANKSHAFT] = {7, 9}};

static PetscErrorCode Build(Body body, MatGCAOperator op, Variant v, Mat *A, Cost *cost)
{
  PetscFunctionBeginUser;
  PetscCall(StudyCreate(PETSC_COMM_WORLD, body, op, v.tolerance, A));
  PetscCall(MatGCASetMethod(*A, v.method));
  PetscCall(MatGCASetRecompress(*A, v.recompress));
  if (v.delta > 0) PetscCall(MatGCASetDelta(*A, v.delta));
  if (v.eta > 0) PetscCall(MatGCASetEta(*A, v.eta));
  if (v.order > 0) PetscCall(MatGCASetOrder(*A, v.order));
  if (v.order > 0) PetscCall(MatGCASetACATolerance(*A, v.tolerance));
  if (v.leaf_size > 0) PetscCall(MatGCASetLeafSize(*A, v.leaf_size));
  if (v.gauss[0] > 0) PetscCall(MatGCASetQuadrature(*A, v.gauss[0], v.gauss[1]));
  PetscCall(StudyAssemble(*A, cost));
  /* With parameters fixed by hand, assembly ends with an estimate of the error, which is no part of the method. */
  PetscCall(MatGCAGetStatistic(*A, MAT_GCA_STAT_SECONDS, &cost->seconds));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A table goes to its file, and to the screen as it grows. */
#define Write(file, ...)                                                                                               \
  do {                                                                                                                 \
    PetscCall(PetscFPrintf(PETSC_COMM_WORLD, file, __VA_ARGS__));                                                      \
    Print(__VA_ARGS__);                                                                                                \
  } while (0)

static PetscErrorCode OpenTable(const Settings *settings, const char name[], const char columns[], FILE **file)
{
  char path[PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(path, sizeof(path), "%s/%s.csv", settings->folder, name));
  PetscCall(PetscFOpen(PETSC_COMM_WORLD, path, "w", file));
  Write(*file, "%s\n", columns);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* |A - B|_2, or |A|_2 without B, by the power method. */
static PetscErrorCode SpectralNorm(Mat A, Mat B, PetscReal *norm)
{
  const int steps = 30; /* each with A and with its adjoint: enough for the digits that a plot shows */
  Vec       x, y, z;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(VecDuplicate(x, &z));
  PetscCall(VecSetRandom(x, NULL));
  PetscCall(VecShift(x, -0.5));
  for (int step = 0; step < 2 * steps; step++) {
    PetscErrorCode (*const multiply)(Mat, Vec, Vec) = step % 2 ? MatMultHermitianTranspose : MatMult;

    PetscCall(VecNormalize(x, NULL));
    PetscCall(multiply(A, x, y));
    if (B) PetscCall(multiply(B, x, z));
    if (B) PetscCall(VecAXPY(y, -1, z));
    PetscCall(VecSwap(x, y));
  }
  PetscCall(VecNorm(x, NORM_2, norm));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sphere on which the methods are compared, and the highest m. */
typedef struct {
  PetscInt size, orders;
} Extent;

static Extent ChooseExtent(PetscInt most_triangles)
{
  if (most_triangles >= 32768) return (Extent){64, 5};
  if (most_triangles >= 8192) return (Extent){32, 4};
  return (Extent){8, 2};
}

/* The methods against m, with the cross approximation's tolerance tightened alongside. The error is against V at rtol
   1e-10. */
static PetscErrorCode Methods(const void *ctx)
{
  static const Variant variants[] = {
    {.label = "green", .method = MAT_GCA_METHOD_GREEN, .delta = 0.5, .eta = 1},
    {.label = "hybrid", .method = MAT_GCA_METHOD_HYBRID, .delta = 0.5, .eta = 1},
    {.label = "h2", .method = MAT_GCA_METHOD_H2, .delta = 0.5, .eta = 1},
    {.label = "aca", .method = MAT_GCA_METHOD_ACA, .eta = 1},
    {.label = "h2 recompressed", .method = MAT_GCA_METHOD_H2, .delta = 0.5, .eta = 1, .recompress = PETSC_TRUE},
    {.label = "aca recompressed", .method = MAT_GCA_METHOD_ACA, .eta = 1, .recompress = PETSC_TRUE},
  };
  const Settings *settings = ctx;
  const Extent    extent   = ChooseExtent(settings->largest);
  const Body      sphere   = {BODY_SPHERE, extent.size, NULL};
  Mat             exact, A;
  Cost            cost;
  PetscReal       norm, error;
  FILE           *file;

  PetscFunctionBeginUser;
  PetscCall(OpenTable(settings, "methods", "variant,n,m,tolerance,seconds,megabytes,error", &file));
  PetscCall(
    Build(sphere, MAT_GCA_OPERATOR_SINGLE, (Variant){.recompress = PETSC_TRUE, .tolerance = 1e-10}, &exact, &cost));
  PetscCall(SpectralNorm(exact, NULL, &norm));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(variants); i++)
    for (Variant v = variants[i]; v.order < extent.orders;) {
      v.order++;
      v.tolerance = PetscPowRealInt(10, -2 - v.order);
      PetscCall(Build(sphere, MAT_GCA_OPERATOR_SINGLE, v, &A, &cost));
      PetscCall(SpectralNorm(A, exact, &error));
      PetscCall(MatDestroy(&A));
      Write(file, "%s,%d,%" PetscInt_FMT ",%.0e,%.3f,%.2f,%.2e\n", v.label, cost.triangles, v.order, v.tolerance,
            cost.seconds, cost.megabytes, error / norm);
    }
  PetscCall(MatDestroy(&exact));
  PetscCall(PetscFClose(PETSC_COMM_WORLD, file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Time and size against n on the sphere, with the paper's Gauss orders. A variant without a tolerance takes that of
   Table 1's row. */
static PetscErrorCode Series(const Settings *settings, const char name[], size_t count, const Variant variants[],
                             int noperators)
{
  const PetscInt largest = PetscMax(settings->largest / 4, PetscMin(settings->largest, 8192));
  FILE          *file;

  PetscFunctionBeginUser;
  PetscCall(OpenTable(settings, name, "variant,operator,n,m,tolerance,seconds,megabytes", &file));
  for (int o = 0; o < noperators; o++)
    for (size_t i = 0; i < count; i++)
      for (int level = 0, size = 8; level <= PAPER_ROWS && 8 * size * size <= largest; level++, size *= 2) {
        const PaperRow *row =
          &paper_tables[PAPER_SPHERE][PetscMax(level - 1, 0)]; /* Table 1 starts at the second mesh */
        Variant v = variants[i];
        Mat     A;
        Cost    cost;

        v.order    = row->order;
        v.gauss[0] = paper_gauss[PAPER_SPHERE][0];
        v.gauss[1] = paper_gauss[PAPER_SPHERE][1];
        if (v.tolerance == 0) v.tolerance = row->aca_tol;
        PetscCall(Build((Body){BODY_SPHERE, size, NULL}, operators[o], v, &A, &cost));
        PetscCall(MatDestroy(&A));
        Write(file, "%s,%s,%d,%" PetscInt_FMT ",%.0e,%.3f,%.2f\n", v.label, operator_names[o], cost.triangles, v.order,
              v.tolerance, cost.seconds, cost.megabytes);
      }
  PetscCall(PetscFClose(PETSC_COMM_WORLD, file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Delta(const void *settings)
{
  static const Variant variants[] = {
    {.label = "h2 δ=diam/2", .method = MAT_GCA_METHOD_H2, .delta = 0.5, .eta = 1},
    {.label = "h2 δ=diam", .method = MAT_GCA_METHOD_H2, .delta = 1, .eta = 1},
    {.label = "aca", .method = MAT_GCA_METHOD_ACA, .eta = 1},
  };

  return Series(settings, "delta", PETSC_STATIC_ARRAY_LENGTH(variants), variants, 1);
}

static PetscErrorCode Eta(const void *settings)
{
  static const Variant variants[] = {
    {.label = "h2 η=1", .method = MAT_GCA_METHOD_H2, .delta = 0.5, .eta = 1},
    {.label = "h2 η=2", .method = MAT_GCA_METHOD_H2, .delta = 0.5, .eta = 2},
    {.label = "aca η=1", .method = MAT_GCA_METHOD_ACA, .eta = 1},
    {.label = "aca η=2", .method = MAT_GCA_METHOD_ACA, .eta = 2},
  };

  return Series(settings, "eta", PETSC_STATIC_ARRAY_LENGTH(variants), variants, 1);
}

static PetscErrorCode Scaling(const void *settings)
{
  static const Variant variants[] = {
    {.label = "h2", .method = MAT_GCA_METHOD_H2, .delta = 1, .eta = 2, .tolerance = 1e-4, .leaf_size = 32},
    {.label = "aca", .method = MAT_GCA_METHOD_ACA, .eta = 2, .tolerance = 1e-4, .leaf_size = 32},
  };

  return Series(settings, "scaling", PETSC_STATIC_ARRAY_LENGTH(variants), variants, 1);
}

static PetscErrorCode Recompression(const void *settings)
{
  static const Variant variants[] = {
    {.label = "h2", .method = MAT_GCA_METHOD_H2, .delta = 1, .eta = 2, .recompress = PETSC_TRUE},
    {.label = "aca", .method = MAT_GCA_METHOD_ACA, .eta = 2, .recompress = PETSC_TRUE},
  };

  return Series(settings, "recompression", PETSC_STATIC_ARRAY_LENGTH(variants), variants, OPERATORS);
}

static PetscErrorCode TableRow(FILE *file, Body body, const PaperRow *row, Variant v)
{
  Mat            A[OPERATORS];
  Cost           cost[OPERATORS];
  HarmonicResult result[HARMONICS];

  PetscFunctionBeginUser;
  for (int o = 0; o < OPERATORS; o++) PetscCall(Build(body, operators[o], v, &A[o], &cost[o]));
  PetscCheck(cost[0].triangles == row->triangles, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "The paper's crankshaft has %" PetscInt_FMT " triangles, and this mesh %d", row->triangles,
             cost[0].triangles);
  PetscCall(StudySolveDirichlet(A[0], A[1], result));
  Write(file, "%s,%d,%s,%.0e", body.kind == BODY_SPHERE ? "sphere" : "crankshaft", cost[0].triangles, v.label,
        v.tolerance);
  for (int o = 0; o < OPERATORS; o++)
    Write(file, ",%.2f,%.1f,%.0f", cost[o].seconds, cost[o].megabytes, row->megabytes[o]);
  for (int j = 0; j < HARMONICS; j++) Write(file, ",%.3e,%.1e", result[j].error, row->error[j]);
  Write(file, ",%s\n", StudyMeetsTable(row, result) ? "yes" : "no");
  for (int o = 0; o < OPERATORS; o++) PetscCall(MatDestroy(&A[o]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each row with the paper's settings, and with rtol alone. The paper's Gauss orders are so slow that they stop at
   smaller meshes. */
static PetscErrorCode Tables(const void *ctx)
{
  const PetscReal tightest = 5e-6; /* no row needs a smaller rtol */
  const Settings *settings = ctx;
  FILE           *file;

  PetscFunctionBeginUser;
  PetscCall(OpenTable(settings, "tables",
                      "mesh,n,settings,tolerance,v_seconds,v_megabytes,v_paper,k_seconds,k_megabytes,k_paper,error_1,"
                      "error_1_paper,error_2,error_2_paper,error_3,error_3_paper,within_5_percent",
                      &file));
  for (int shaft = 0; shaft <= (settings->crankshaft[0] != 0); shaft++)
    for (int level = 0; level < PAPER_ROWS; level++) {
      const PaperRow *row = &paper_tables[shaft][level];
      const Body body = shaft ? (Body){BODY_FILE, level, settings->crankshaft} : (Body){BODY_SPHERE, 16 << level, NULL};
      const Variant fixed   = {.label      = "paper",
                               .method     = MAT_GCA_METHOD_H2,
                               .delta      = 1,
                               .eta        = shaft ? 1 : 2,
                               .recompress = PETSC_TRUE,
                               .order      = row->order,
                               .tolerance  = row->aca_tol,
                               .gauss      = {paper_gauss[shaft][0], paper_gauss[shaft][1]}};
      const Variant by_rtol = {
        .label = "rtol", .recompress = PETSC_TRUE, .tolerance = PetscMax(row->aca_tol, tightest)};
      const PetscInt slowness = shaft ? 16 : 4; /* of the paper's settings, as a factor on the triangles */

      if (!row->triangles || row->triangles > settings->largest) break;
      if (row->triangles * slowness <= settings->largest || level == 0) PetscCall(TableRow(file, body, row, fixed));
      PetscCall(TableRow(file, body, row, by_rtol));
    }
  PetscCall(PetscFClose(PETSC_COMM_WORLD, file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Paper(void)
{
  static const Part experiments[] = {
    {"methods", Methods}, {"delta", Delta}, {"eta", Eta}, {"scaling", Scaling}, {"recompression", Recompression},
    {"tables", Tables}};
  Settings settings = {.largest = 131072, .folder = "."};

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-largest", &settings.largest, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-crankshaft", settings.crankshaft, sizeof(settings.crankshaft), NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-folder", settings.folder, sizeof(settings.folder), NULL));
  if (settings.crankshaft[0]) { /* a wrong path should not come to light only after all else has run */
    Mat A;

    PetscCall(
      StudyCreate(PETSC_COMM_WORLD, (Body){BODY_FILE, 0, settings.crankshaft}, MAT_GCA_OPERATOR_SINGLE, 1e-2, &A));
    PetscCall(MatSetUp(A));
    PetscCall(MatDestroy(&A));
  }
  PetscCall(StudyRunParts("-experiments", PETSC_STATIC_ARRAY_LENGTH(experiments),
                          PETSC_STATIC_ARRAY_LENGTH(experiments), experiments, &settings));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return PetscGCARunProgram(argc, argv, help, Paper);
}
