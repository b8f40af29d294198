/* It calls only functions of the first release, so that it runs with the library of any release. */
static const char help[] =
  "Times one of the benchmark's harder cases, and prints its triangles, its set-up in seconds, its size in MB and its\n"
  "product in milliseconds. compare.sh runs it; see docs/performance.md.\n"
  "  -case NAME         without it, the names of this build's cases are printed\n"
  "  -crankshaft FILE   in place of the built-in stand-in\n"
  "  -hinge FILE        the same\n"
  "  -coarsen N         halves each mesh's resolution so many times, for a quick run\n";

#include "../study/study.h"
#include "parts.h"

enum {
  PART_REFINEMENTS = 2
};

typedef struct {
  const char *name;
  PetscInt    resolution; /* of a shape */
  const char *options;
  const char *file_option; /* of a part */
  PetscErrorCode (*set_part)(Mat A);
  PetscReal phase; /* Helmholtz's wavenumber over the resolution */
  PetscInt  grid;  /* points on a side of the square on which the gradient is taken, or 0 */
} Case;

#define SPHERE "-mat_gca_shape sphere "
#define LOOSE  "-mat_gca_rtol 4e-5 "
#define K      "-mat_gca_operator double -mat_gca_col_space p1 "
#define W      "-mat_gca_operator hypersingular "
#define STOKES "-mat_gca_kernel stokes "

static const Case cases[] = {
  {"sphere_V", 64, .options = SPHERE LOOSE},
  {"sphere_K", 64, .options = SPHERE LOOSE K},
  {"sphere_W", 64, .options = SPHERE W},
  {"crankshaft_V", .options = "", .file_option = "-crankshaft", .set_part = SetCrankshaft},
  {"crankshaft_K", .options = K, .file_option = "-crankshaft", .set_part = SetCrankshaft},
  {"hinge_V", .options = "", .file_option = "-hinge", .set_part = SetHinge},
  {"hinge_K", .options = K, .file_option = "-hinge", .set_part = SetHinge},
  {"stokes", 40, .options = SPHERE STOKES},
  {"gradient", 32, .options = SPHERE, .grid = 100},
  {"screened", 4, .options = SPHERE "-mat_gca_kernel yukawa -mat_gca_wavenumber 1e5"},
#if defined(PETSC_USE_COMPLEX)
  {"helmholtz", 160, .options = "-mat_gca_shape square -mat_gca_kernel helmholtz", .phase = PETSC_PI / 4},
#endif
  /* The last two have ten times the triangles of the first and of "stokes". */
  {"small_W", 40, .options = SPHERE W},
  {"large_W", 126, .options = SPHERE W},
  {"large_stokes", 126, .options = SPHERE STOKES},
};

static PetscErrorCode SetMesh(const Case *chosen, PetscInt coarsen, Mat A)
{
  char file[PETSC_MAX_PATH_LEN] = "";

  PetscFunctionBeginUser;
  if (!chosen->set_part) {
    const PetscInt resolution = PetscMax(chosen->resolution >> coarsen, 1);
    MatGCAShape    shape;

    PetscCall(MatGCAGetMeshShape(A, &shape, NULL));
    PetscCall(MatGCASetMeshShape(A, shape, resolution));
    if (chosen->phase > 0) PetscCall(MatGCASetWavenumber(A, chosen->phase * (PetscReal)resolution));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscOptionsGetString(NULL, NULL, chosen->file_option, file, sizeof(file), NULL));
  if (file[0]) PetscCall(MatGCASetMeshFile(A, file));
  else PetscCall(chosen->set_part(A));
  PetscCall(MatGCASetRefine(A, PetscMax(PART_REFINEMENTS - coarsen, 0)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The points fill a square twice as wide as the sphere, just off its equator, where they would meet its edges. */
static PetscErrorCode BuildGradient(Mat A, PetscInt grid, Mat *P, Cost *cost)
{
  const PetscReal width = 4, height = 0.0123;
  PetscReal(*point)[3];
  PetscInt ncells;
  MatInfo  info;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(grid * grid, &point));
  for (PetscInt i = 0; i < grid; i++)
    for (PetscInt j = 0; j < grid; j++) {
      point[i * grid + j][0] = width * ((j + 0.5) / grid - 0.5);
      point[i * grid + j][1] = width * ((i + 0.5) / grid - 0.5);
      point[i * grid + j][2] = height;
    }
  PetscCall(MatSetUp(A));
  cost->seconds = -MPI_Wtime();
  PetscCall(MatGCACreatePotential(A, MAT_GCA_POTENTIAL_SINGLE_GRADIENT, grid * grid, point[0], P));
  cost->seconds += MPI_Wtime();
  PetscCall(PetscFree(point));
  PetscCall(MatGCAGetMesh(A, NULL, NULL, NULL, &ncells, NULL));
  PetscCall(MatGetInfo(*P, MAT_GLOBAL_SUM, &info));
  cost->triangles = (int)ncells;
  cost->megabytes = info.memory / MEGABYTE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Measure(const Case *chosen, PetscInt coarsen)
{
  Mat          A, P = NULL;
  PetscOptions options;
  Cost         cost;
  double       product;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsCreate(&options));
  PetscCall(PetscOptionsInsertString(options, chosen->options));
  PetscCall(MatCreate(PETSC_COMM_WORLD, &A));
  PetscCall(PetscObjectSetOptions((PetscObject)A, options));
  PetscCall(MatSetType(A, MATGCA));
  PetscCall(MatSetFromOptions(A));
  PetscCall(SetMesh(chosen, coarsen, A));
  if (chosen->grid) PetscCall(BuildGradient(A, PetscMax(chosen->grid >> coarsen, 1), &P, &cost));
  else PetscCall(StudyAssemble(A, &cost));
  PetscCall(StudyTimeProduct(P ? P : A, &product));
  Print("%d %.4g %.4g %.4g\n", cost.triangles, cost.seconds, cost.megabytes, 1e3 * product);
  PetscCall(MatDestroy(&P));
  PetscCall(MatDestroy(&A));
  PetscCall(PetscOptionsDestroy(&options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(void)
{
  char     name[64] = "";
  PetscInt coarsen  = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-case", name, sizeof(name), NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-coarsen", &coarsen, NULL));
  PetscCheck(coarsen >= 0 && coarsen < 16, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-coarsen must be from 0 to 15");
  for (const Case *chosen = cases; chosen < cases + PETSC_STATIC_ARRAY_LENGTH(cases); chosen++) {
    if (!name[0]) Print("%s\n", chosen->name);
    if (!strcmp(name, chosen->name)) PetscFunctionReturn(Measure(chosen, coarsen));
  }
  PetscCheck(!name[0], PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "This build has no case \"%s\"", name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscGCAInitializePackage());
  PetscCall(Run());
  PetscCall(PetscFinalize());
  return 0;
}
