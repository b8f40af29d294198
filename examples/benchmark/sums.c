/* A sum or a block system as one operator, against its terms one by one. */
#include "benchmark.h"

enum {
  MOST_TERMS = 3
};

typedef struct {
  const char    *name; /* NULL ends the list */
  MatGCAOperator op;
  MatGCASpace    rows, cols;
  PetscScalar    mass, factor;
} Term;

typedef struct {
  const char *name;
  PetscReal   wavenumber; /* 0 for Laplace's kernel */
  PetscBool   blocks;     /* the terms are A, B and C of [A, B^T; B, C] */
  Term        term[MOST_TERMS + 1];
} Sum;

/* A real build has Yukawa's kernel in place of Helmholtz's. */
static PetscErrorCode CreateTerm(const Settings *settings, const Sum *sum, const Term *term, Mat *A)
{
  PetscFunctionBeginUser;
  PetscCall(StudyCreate(PETSC_COMM_WORLD, settings->sphere, MAT_GCA_OPERATOR_SINGLE, settings->rtol, A));
  if (sum->wavenumber > 0) {
    PetscCall(MatGCASetKernel(*A, PetscDefined(USE_COMPLEX) ? MAT_GCA_KERNEL_HELMHOLTZ : MAT_GCA_KERNEL_YUKAWA));
    PetscCall(MatGCASetWavenumber(*A, sum->wavenumber));
  }
  PetscCall(MatGCASetOperator(*A, term->op));
  PetscCall(MatGCASetSpaces(*A, term->rows, term->cols));
  PetscCall(MatGCASetMass(*A, term->mass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Join(const Sum *sum, int count, Mat term[], Mat *A)
{
  Mat transposed, nest;

  PetscFunctionBeginUser;
  if (!sum->blocks) {
    PetscCall(MatDuplicate(term[0], MAT_COPY_VALUES, A));
    for (int t = 1; t < count; t++) PetscCall(MatAXPY(*A, 1, term[t], DIFFERENT_NONZERO_PATTERN));
    PetscCall(MatGCAMerge(*A));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatCreateTranspose(term[1], &transposed));
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 2, NULL, 2, NULL, (Mat[]){term[0], transposed, term[1], term[2]}, &nest));
  PetscCall(MatAssemblyBegin(nest, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(nest, MAT_FINAL_ASSEMBLY));
  PetscCall(MatConvert(nest, MATGCA, MAT_INITIAL_MATRIX, A));
  PetscCall(MatDestroy(&nest));
  PetscCall(MatDestroy(&transposed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureJoined(const Settings *settings, const Sum *sum, Cost *cost, double *product)
{
  Mat     term[MOST_TERMS] = {NULL}, A;
  MatInfo info;
  int     count = 0;

  PetscFunctionBeginUser;
  for (; sum->term[count].name; count++) {
    PetscCall(CreateTerm(settings, sum, &sum->term[count], &term[count]));
    PetscCall(MatGCASetDeferred(term[count], PETSC_TRUE));
    PetscCall(StudyAssemble(term[count], cost));
    PetscCall(MatScale(term[count], sum->term[count].factor));
  }
  cost->seconds = -MPI_Wtime();
  PetscCall(Join(sum, count, term, &A));
  PetscCall(PetscBarrier((PetscObject)A));
  cost->seconds += MPI_Wtime();
  for (int t = 0; t < count; t++) PetscCall(MatDestroy(&term[t]));
  PetscCall(MatGetInfo(A, MAT_GLOBAL_SUM, &info));
  cost->megabytes = info.memory / MEGABYTE;
  PetscCall(StudyTimeProduct(A, product));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A sum is compared with its largest term, and a system with its blocks together. */
static PetscErrorCode Measure(const Settings *settings, const Sum *sum)
{
  Cost   cost, compared = {0};
  double product;

  PetscFunctionBeginUser;
  for (const Term *term = sum->term; term->name; term++) {
    Mat A;

    PetscCall(CreateTerm(settings, sum, term, &A));
    PetscCall(StudyAssemble(A, &cost));
    PetscCall(StudyTimeProduct(A, &product));
    PetscCall(MatDestroy(&A));
    Print("  %-18s %10d %10.3f %9.1f %12.3f\n", term->name, cost.triangles, cost.seconds, cost.megabytes,
          1e3 * product);
    compared.seconds   = sum->blocks ? compared.seconds + cost.seconds : fmax(compared.seconds, cost.seconds);
    compared.megabytes = sum->blocks ? compared.megabytes + cost.megabytes : fmax(compared.megabytes, cost.megabytes);
  }
  PetscCall(MeasureJoined(settings, sum, &cost, &product));
  Print("%-20s %10d %10.3f %9.1f %12.3f   %.2f of the time and %.2f of the memory of %s\n", sum->name, cost.triangles,
        cost.seconds, cost.megabytes, 1e3 * product, cost.seconds / compared.seconds,
        cost.megabytes / compared.megabytes, sum->blocks ? "its blocks" : "its largest term");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BenchSums(const void *ctx)
{
  const MatGCASpace    p0 = MAT_GCA_SPACE_P0, p1 = MAT_GCA_SPACE_P1;
  const MatGCAOperator V = MAT_GCA_OPERATOR_SINGLE, K = MAT_GCA_OPERATOR_DOUBLE, W = MAT_GCA_OPERATOR_HYPERSINGULAR;
  const PetscReal      kappa = 5;
#if defined(PETSC_USE_COMPLEX)
  const PetscScalar i = PETSC_i;
#else
  const PetscScalar i = 1;
#endif
  const Sum sums[] = {
    {"M/2 + K - i kappa V", kappa, PETSC_FALSE, {{"M/2 + K", K, p0, p0, 0.5, 1}, {"V", V, p0, p0, 0, -i * kappa}}},
    {"Burton and Miller", kappa, PETSC_FALSE, {{"M/2 - K", K, p1, p1, -0.5, -1}, {"W", W, p1, p1, 0, i / kappa}}},
    {"[W, K'; K, -V]", 0, PETSC_TRUE, {{"W", W, p1, p1, 0, 1}, {"K", K, p0, p1, 0, 1}, {"V", V, p0, p0, 0, -1}}},
  };

  PetscFunctionBeginUser;
  Print("%-20s %10s %10s %9s %12s\n", PetscDefined(USE_COMPLEX) ? "Helmholtz, kappa 5" : "Yukawa, kappa 5", "triangles",
        "set-up, s", "held, MB", "product, ms");
  for (size_t s = 0; s < PETSC_STATIC_ARRAY_LENGTH(sums); s++) PetscCall(Measure(ctx, &sums[s]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
