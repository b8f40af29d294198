/* Set-up, size and product of single operators: by body, method, instruction set, tolerance and kernel. */
#include "benchmark.h"

static PetscErrorCode PrintHeader(const char label[])
{
  PetscFunctionBeginUser;
  Print("%-18s %9s %9s %7s %7s %7s %7s %7s %8s %8s %11s %10s %9s %12s %9s\n", label, "triangles", "set-up, s", "trees",
        "bases", "far", "near", "plan", "held, MB", "peak, MB", "product, ms", "of memory", "of flops", "evaluations",
        "of limit");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Assembles A and prints its row. */
static PetscErrorCode Measure(const char label[], const char name[], Mat A, const Limits *limits)
{
  static const MatGCAStatistic phases[] = {MAT_GCA_STAT_SECONDS_TREES, MAT_GCA_STAT_SECONDS_BASES,
                                           MAT_GCA_STAT_SECONDS_FAR, MAT_GCA_STAT_SECONDS_NEAR,
                                           MAT_GCA_STAT_SECONDS_PLAN};
  Cost                         cost;
  double                       product, seconds, near, far, bases, flops, evaluations;

  PetscFunctionBeginUser;
  PetscCall(StudyAssemble(A, &cost));
  PetscCall(StudyTimeProduct(A, &product));
  Print("%-16s %s %9d %9.3f", label, name, cost.triangles, cost.seconds);
  for (size_t p = 0; p < PETSC_STATIC_ARRAY_LENGTH(phases); p++) {
    PetscCall(MatGCAGetStatistic(A, phases[p], &seconds));
    Print(" %7.3f", seconds);
  }
  PetscCall(MatGCAGetStatistic(A, MAT_GCA_STAT_BYTES_NEAR, &near));
  PetscCall(MatGCAGetStatistic(A, MAT_GCA_STAT_BYTES_FAR, &far));
  PetscCall(MatGCAGetStatistic(A, MAT_GCA_STAT_BYTES_BASES, &bases));
  PetscCall(MatGCAGetStatistic(A, MAT_GCA_STAT_PRODUCT_FLOPS, &flops));
  PetscCall(MatGCAGetStatistic(A, MAT_GCA_STAT_EVALUATIONS, &evaluations));
  const double of_memory      = 100 * (near + far + bases) / product / limits->bytes;
  const double of_flops       = 100 * RealFlops(flops) / product / limits->flops;
  const double of_evaluations = 100 * evaluations / cost.seconds / limits->evaluations;

  Print(" %8.1f %8.1f %11.3f %9.0f%% %8.0f%% %12.0f %8.0f%%\n", cost.megabytes, cost.peak_megabytes, 1e3 * product,
        of_memory, of_flops, evaluations / cost.triangles, of_evaluations);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureBoth(const Settings *settings, Body body, const char label[], MatGCAMethod method,
                                  MatGCAInstructionSet isa, const Limits *limits)
{
  PetscFunctionBeginUser;
  for (int o = 0; o < OPERATORS; o++) {
    Mat A;

    PetscCall(StudyCreate(PETSC_COMM_WORLD, body, operators[o], settings->rtol, &A));
    PetscCall(MatGCASetMethod(A, method));
    if (isa != MAT_GCA_ISA_AUTO) PetscCall(MatGCASetInstructionSet(A, isa));
    PetscCall(Measure(label, operator_names[o], A, limits));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintLimits(const char label[], const Limits *limits)
{
  PetscFunctionBeginUser;
  Print("One core%s: %.2e kernel evaluations/s, %.2e bytes/s from memory, %.2e flops/s\n", label, limits->evaluations,
        limits->bytes, limits->flops);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BenchOperators(const void *ctx)
{
  const Settings *settings = ctx;
  Limits          limits;

  PetscFunctionBeginUser;
  PetscCall(MeasureWidestLimits(settings, &limits));
  PetscCall(PrintLimits("", &limits));
  PetscCall(PrintHeader("body"));
  for (const Body *body = settings->bodies; body < settings->bodies + settings->nbodies; body++)
    PetscCall(MeasureBoth(settings, *body, body_names[body->kind], MAT_GCA_METHOD_H2, MAT_GCA_ISA_AUTO, &limits));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The product of a full matrix in double precision, by BLAS. */
static PetscErrorCode MeasureBlas(const Settings *settings, Body body, const Limits *limits)
{
  PetscFunctionBeginUser;
  for (int o = 0; o < OPERATORS; o++) {
    Mat      A, dense;
    Cost     cost;
    PetscInt m, n;
    double   product;

    PetscCall(StudyCreate(PETSC_COMM_WORLD, body, operators[o], settings->rtol, &A));
    PetscCall(MatGCASetMethod(A, MAT_GCA_METHOD_DENSE));
    PetscCall(Measure("sphere, dense", operator_names[o], A, limits));
    PetscCall(MatConvert(A, MATDENSE, MAT_INITIAL_MATRIX, &dense));
    PetscCall(MatDestroy(&A));
    PetscCall(StudyTimeProduct(dense, &product));
    PetscCall(MatGetSize(dense, &m, &n));
    cost = (Cost){.triangles = (int)m, .megabytes = (double)m * (double)n * sizeof(PetscScalar) / MEGABYTE};
    Print("%-16s %s %9d %58.1f %20.3f %9.0f%%\n", "sphere, BLAS", operator_names[o], cost.triangles, cost.megabytes,
          1e3 * product, 100 * cost.megabytes * MEGABYTE / product / limits->bytes);
    PetscCall(MatDestroy(&dense));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BenchMethods(const void *ctx)
{
  const Settings *settings      = ctx;
  const PetscInt  largest_dense = 32; /* 8192 triangles, whose full matrix takes 512 MB */
  const Body      small         = {BODY_SPHERE, PetscMin(settings->sphere.size, largest_dense), NULL};
  Limits          limits;
  char            label[32];

  PetscFunctionBeginUser;
  PetscCall(MeasureWidestLimits(settings, &limits));
  PetscCall(PrintHeader("body, method"));
  for (const Body *body = settings->bodies; body < settings->bodies + settings->nbodies; body++) {
    PetscCall(PetscSNPrintf(label, sizeof(label), "%s, aca", body_names[body->kind]));
    PetscCall(MeasureBoth(settings, *body, label, MAT_GCA_METHOD_ACA, MAT_GCA_ISA_AUTO, &limits));
  }
  PetscCall(MeasureBoth(settings, small, "sphere, h2", MAT_GCA_METHOD_H2, MAT_GCA_ISA_AUTO, &limits));
  PetscCall(MeasureBlas(settings, small, &limits));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BenchInstructionSets(const void *ctx)
{
  static const char *const          names[]  = {"plain", "avx2", "avx512"};
  static const MatGCAInstructionSet sets[]   = {MAT_GCA_ISA_PLAIN, MAT_GCA_ISA_AVX2, MAT_GCA_ISA_AVX512};
  const Settings                   *settings = ctx;
  const GCAIsa                      widest   = GCAIsaWidest();
  Limits                            limits[3];
  char                              label[32];

  PetscFunctionBeginUser;
  for (GCAIsa isa = GCA_ISA_PLAIN; isa <= widest; isa++) {
    PetscCall(GCA_SIMD_SELECT(isa, MeasureLimits)(settings, &limits[isa]));
    PetscCall(PetscSNPrintf(label, sizeof(label), " with %s", names[isa]));
    PetscCall(PrintLimits(label, &limits[isa]));
  }
  PetscCall(PrintHeader("instructions"));
  for (GCAIsa isa = GCA_ISA_PLAIN; isa <= widest; isa++)
    PetscCall(MeasureBoth(settings, settings->sphere, names[isa], MAT_GCA_METHOD_H2, sets[isa], &limits[isa]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BenchTolerances(const void *ctx)
{
  static const PetscReal tolerances[] = {1e-2, 1e-3, 1e-5, 1e-7, 1e-9};
  const Settings        *settings     = ctx;

  PetscFunctionBeginUser;
  Print("operator  triangles     rtol  estimated error     scaled  set-up, s  held, MB  product, ms\n");
  for (int o = 0; o < OPERATORS; o++)
    for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(tolerances); t++) {
      Mat       A;
      Cost      cost;
      PetscReal error, scaled;
      double    product;

      PetscCall(StudyCreate(PETSC_COMM_WORLD, settings->bodies[0], operators[o], settings->rtol, &A));
      PetscCall(MatGCASetTolerance(A, tolerances[t]));
      PetscCall(StudyAssemble(A, &cost));
      PetscCall(StudyTimeProduct(A, &product));
      PetscCall(MatGCAEstimateError(A, &error, &scaled));
      Print("%-8s %10d %8.0e %16.1e %10.1e %10.3f %9.1f %12.3f\n", operator_names[o], cost.triangles, tolerances[t],
            error, scaled, cost.seconds, cost.megabytes, 1e3 * product);
      PetscCall(MatDestroy(&A));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BenchKernels(const void *ctx)
{
  static const MatGCAKernel kernels[] = {MAT_GCA_KERNEL_LAPLACE, MAT_GCA_KERNEL_YUKAWA, MAT_GCA_KERNEL_HELMHOLTZ,
                                         MAT_GCA_KERNEL_STOKES,  MAT_GCA_KERNEL_LAME,   MAT_GCA_KERNEL_BIHARMONIC};
  const Settings           *settings  = ctx;
  double                    laplace   = 0;

  PetscFunctionBeginUser;
  Print("V, kappa = 5  triangles  set-up, s  of Laplace's  held, MB  product, ms\n");
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(kernels); k++) {
    const PetscBool helmholtz = strcmp(kernels[k], MAT_GCA_KERNEL_HELMHOLTZ) ? PETSC_FALSE : PETSC_TRUE;
    Mat             A;
    Cost            cost;
    double          product;

    if (helmholtz && !PetscDefined(USE_COMPLEX)) {
      Print("%-12s  needs a PETSc with complex scalars\n", kernels[k]);
      continue;
    }
    PetscCall(StudyCreate(PETSC_COMM_WORLD, settings->sphere, MAT_GCA_OPERATOR_SINGLE, settings->rtol, &A));
    PetscCall(MatGCASetKernel(A, kernels[k]));
    if (helmholtz || !strcmp(kernels[k], MAT_GCA_KERNEL_YUKAWA)) PetscCall(MatGCASetWavenumber(A, 5));
    if (!strcmp(kernels[k], MAT_GCA_KERNEL_LAME)) PetscCall(MatGCASetNu(A, 0.3));
    PetscCall(StudyAssemble(A, &cost));
    PetscCall(StudyTimeProduct(A, &product));
    if (k == 0) laplace = cost.seconds;
    Print("%-12s %10d %10.3f %13.1f %9.1f %12.3f\n", kernels[k], cost.triangles, cost.seconds, cost.seconds / laplace,
          cost.megabytes, 1e3 * product);
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
