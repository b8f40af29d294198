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

/* |A - B|_2, or |A|_2 without B, by 30 steps of the power method. */
static PetscErrorCode SpectralNorm(Mat A, Mat B, PetscReal *norm)
{
  Vec x, y, z;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(VecDuplicate(x, &z));
  PetscCall(VecSetRandom(x, NULL));
  PetscCall(VecShift(x, -0.5));
  for (int step = 0; step < 60; step++) {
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
  const Body      sphere   = {BODY_SPHERE, settings->largest >= 32768 ? 64 : settings->largest >= 8192 ? 32 : 8, NULL};
  const PetscInt  orders   = sphere.size == 64 ? 5 : sphere.size == 32 ? 4 : 2;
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
    for (Variant v = variants[i]; v.order < orders;) {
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
        const PaperRow *row = &paper_tables[0][PetscMax(level - 1, 0)]; /* Table 1 starts at the second mesh */
        Variant         v   = variants[i];
        Mat             A;
        Cost            cost;

        v.order    = row->order;
        v.gauss[0] = 3, v.gauss[1] = 5;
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

/* Each row with the paper's settings, and with rtol alone, of which no row needs less than 5e-6.
   The paper's Gauss orders are so slow that they stop at smaller meshes. */
static PetscErrorCode Tables(const void *ctx)
{
  const Settings *settings = ctx;
  FILE           *file;

  PetscFunctionBeginUser;
  PetscCall(OpenTable(settings, "tables",
                      "mesh,n,settings,tolerance,v_seconds,v_megabytes,v_paper,k_seconds,k_megabytes,k_paper,"
                      "error_1,error_1_paper,error_2,error_2_paper,error_3,error_3_paper,within_5_percent",
                      &file));
  for (int shaft = 0; shaft <= (settings->crankshaft[0] != 0); shaft++)
    for (int level = 0; level < PAPER_ROWS; level++) {
      const PaperRow *row = &paper_tables[shaft][level];
      const Body body = shaft ? (Body){BODY_FILE, level, settings->crankshaft} : (Body){BODY_SPHERE, 16 << level, NULL};
      const Variant fixed = {"paper",
                             MAT_GCA_METHOD_H2,
                             1,
                             shaft ? 1 : 2,
                             PETSC_TRUE,
                             row->order,
                             row->aca_tol,
                             0,
                             {shaft ? 7 : 3, shaft ? 9 : 5}};

      if (!row->triangles || row->triangles > settings->largest) break;
      if (row->triangles * (shaft ? 16 : 4) <= settings->largest || level == 0)
        PetscCall(TableRow(file, body, row, fixed));
      PetscCall(
        TableRow(file, body, row,
                 (Variant){.label = "rtol", .recompress = PETSC_TRUE, .tolerance = PetscMax(row->aca_tol, 5e-6)}));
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
