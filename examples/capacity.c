static const char help[] =
  "Computes the capacity of a conductor, or the capacitance matrix of several, from a surface mesh.\n"
  "  -mat_gca_mesh FILE   Gmsh, STL, OBJ, PLY, OFF or Netgen; -mat_gca_refine K splits each triangle K times\n"
  "  -conductors WHICH    parts (the default, up to 12), labels, or one\n"
  "  -permittivity NAME=VALUE,...  dielectrics, by closed label or physical volume; the other labels are conductors\n"
  "  -interfaces A,B      with -permittivity, further labels that are no conductors\n"
  "  -unit UNIT           the mesh's unit of length, for farads: m, cm, mm, um, nm, in or mil\n"
  "  -output FILE.vtu     write the charge densities, for ParaView\n"
  "  -csv FILE.csv        write the capacitance matrix\n"
  "Example: gca-capacity -mat_gca_mesh part.stl -unit mm -output part.vtu\n\n";

/* With conductor j at potential 1 and the others at 0, the charge density solves V x_j = a_j, where a_j holds the areas
   of its triangles. The charge on conductor i is then a_i . x_j. Divided by 4 pi it is a length, 1 for the unit sphere.
   Times epsilon_0 it is in farads. common/dielectrics.h has the formulation with dielectrics. */
#include "checks.h"
#include "common/dielectrics.h"
#include "digits.h"

static const PetscReal epsilon0 = 8.8541878188e-12; /* F/m */
/* The relative error that a capacity may have: ten times the default tolerance. */
static const PetscReal goal = 1e-5;
/* The solver's, tight enough to leave all of the goal to the matrix. */
static const PetscReal solver_tolerance = 1e-8;

enum {
  MOST_UNASKED = 12 /* parts whose matrix is computed by default; a larger one is slow, and too wide to read */
};

static PetscErrorCode One(PETSC_UNUSED const PetscReal x[3], PETSC_UNUSED const PetscReal normal[3],
                          PetscScalar value[], PETSC_UNUSED void *ctx)
{
  value[0] = 1;
  return PETSC_SUCCESS;
}

static PetscErrorCode CreateOperator(PetscBool dielectrics, Mat *V)
{
  MatGCAKernel   kernel;
  MatGCAOperator op;
  MatGCASpace    rows, cols;
  PetscInt       dim;
  PetscScalar    mass;

  PetscFunctionBeginUser;
  PetscCall(MatCreate(PETSC_COMM_WORLD, V));
  PetscCall(MatSetType(*V, MATGCA));
  PetscCall(MatGCASetMeshInterfaces(*V, dielectrics));
  PetscCall(MatSetFromOptions(*V));
  if (dielectrics) PetscCall(MatGCASetMeshJoin(*V, PETSC_TRUE));
  PetscCall(MatGCAGetKernel(*V, &kernel));
  PetscCall(MatGCAGetOperator(*V, &op));
  PetscCall(MatGCAGetSpaces(*V, &rows, &cols));
  PetscCall(MatGCAGetMass(*V, &mass));
  const PetscBool is_laplace_v = !strcmp(kernel, MAT_GCA_KERNEL_LAPLACE) && op == MAT_GCA_OPERATOR_SINGLE && mass == 0;
  const PetscBool on_p0        = rows == MAT_GCA_SPACE_P0 && cols == MAT_GCA_SPACE_P0;

  PetscCheck(
    is_laplace_v && on_p0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
    "The capacity comes from Laplace's single layer operator on p0. Choose no other kernel, operator, space or mass");
  PetscCall(RefuseSides(*V));
  PetscCall(MatSetUp(*V));
  PetscCall(MatGCAGetMesh(*V, &dim, NULL, NULL, NULL, NULL));
  PetscCheck(dim == 3, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "The mesh is a curve in the plane, but a capacity needs a surface of triangles");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HasLabels(Mat V, PetscBool *labelled)
{
  const char *name;
  PetscInt    count, number;

  PetscFunctionBeginUser;
  PetscCall(MatGCAGetCellLabels(V, &count, NULL));
  PetscCall(MatGCAGetLabel(V, 0, &number, &name));
  *labelled = count > 1 || number != 0 || name[0];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WarnOfCrossing(Mat V, const PetscInt group[], PetscBool *crossing)
{
  const PetscInt *in_file;
  PetscInt        cells[2];

  PetscFunctionBeginUser;
  PetscCall(MatGCAFindCrossing(V, group, cells));
  *crossing = cells[0] >= 0;
  if (!*crossing) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGCAGetFileNumbering(V, &in_file, NULL));
  PetscCall(PetscFPrintf(PETSC_COMM_WORLD, PETSC_STDERR,
                         "petsc-gca warning: the capacitance matrix means nothing: two conductors cross or overlap, at "
                         "triangles %" PetscInt_FMT " and %" PetscInt_FMT
                         " (from 0). Only the capacity of all together holds; -conductors one gives it alone.\n",
                         in_file[cells[0]], in_file[cells[1]]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindConductors(Mat V, PetscInt which, Conductors *c)
{
  const PetscInt *group = NULL; /* of each triangle */
  PetscInt        n     = 1;
  PetscInt        first, last;
  Vec             all;

  PetscFunctionBeginUser;
  if (which == EACH_PART) PetscCall(MatGCAGetCellParts(V, &n, &group));
  if (which == EACH_LABEL) PetscCall(MatGCAGetCellLabels(V, &n, &group));
  PetscCall(ConductorsCreate(V, n, c));
  if (n > 1) PetscCall(WarnOfCrossing(V, group, &c->crossing));
  all = c->systems.b[0];
  PetscCall(MatGCAIntegrate(V, MAT_GCA_ROWS, One, NULL, all));
  PetscCall(VecGetOwnershipRange(all, &first, &last));
  for (PetscInt j = 0; j < n; j++) {
    const char  *name = "";
    char         numbered[64];
    PetscInt     number = j;
    PetscScalar *area;

    if (which == EACH_LABEL) PetscCall(MatGCAGetLabel(V, j, &number, &name));
    PetscCall(
      PetscSNPrintf(numbered, sizeof(numbered), "%s %" PetscInt_FMT, which == EACH_LABEL ? "label" : "part", number));
    if (which == ALL_AS_ONE) name = "all";
    PetscCall(PetscStrallocpy(name[0] ? name : numbered, &c->name[j + 1]));
    if (n == 1) break;
    PetscCall(VecCopy(all, c->systems.b[j + 1]));
    PetscCall(VecGetArray(c->systems.b[j + 1], &area));
    for (PetscInt i = first; i < last; i++)
      if (group[i] != number) area[i - first] = 0;
    PetscCall(VecRestoreArray(c->systems.b[j + 1], &area));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the entries off the diagonal that the diagonal does not vouch for. */
static PetscErrorCode AddCouplings(Digits *digits, Mat V, const Conductors *c, const Vec density[])
{
  const PetscInt n     = c->count;
  PetscInt       count = 0;
  PetscReal     *size;
  Vec           *left, *right;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc3(n, &size, n, &left, n, &right));
  for (PetscInt i = 0; i < n; i++) {
    const PetscInt j = ConductorsFindExposed(c, i, &size[count]);

    if (j < 0) continue;
    left[count]    = density[i];
    right[count++] = density[j];
  }
  PetscCall(DigitsAddCompression(digits, V, count, left, right, size));
  PetscCall(PetscFree3(size, left, right));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The total has its own solve: as the sum of the matrix's entries, it would lose the digits that cancel across a narrow
   gap. If conductors cross, the matrix's solves may fail, and only the total's counts. */
static PetscErrorCode Solve(Mat V, Conductors *c)
{
  Systems   together = SystemsSlice(&c->systems, 0, 1);
  Systems   alone    = SystemsSlice(&c->systems, c->systems.count - c->count, c->count);
  Systems  *judged   = c->crossing ? &together : &c->systems;
  Digits    digits;
  KSP       ksp;
  PetscBool is_cg, has_norm, again;

  PetscFunctionBeginUser;
  PetscCall(CreateSolver(KSPCG, solver_tolerance, PETSC_DEFAULT, &ksp));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPCG, &is_cg));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-ksp_norm_type", &has_norm));
  if (is_cg && !has_norm) PetscCall(KSPSetNormType(ksp, KSP_NORM_NATURAL));
  PetscCall(KSPSetOperators(ksp, V, V));
  PetscCall(DigitsStart(V, ksp, goal, &digits));
  PetscCall(DigitsAllowForOverlap(&digits, V, ksp));
  do {
    PetscCall(Assemble(V));
    PetscCall(SetUpForMany(ksp, c->systems.count));
    PetscCall(SolveSystems(ksp, PETSC_FALSE, judged));
    if (c->crossing) PetscCall(SolveSystems(ksp, PETSC_FALSE, &alone));
    PetscCall(ComputeResponses(&together, &c->total));
    PetscCall(ComputeResponses(&alone, c->matrix));
    PetscCall(DigitsAddResponses(&digits, ksp, judged));
    if (!c->crossing && !digits.failure) PetscCall(AddCouplings(&digits, V, c, alone.x));
    PetscCall(DigitsReview(&digits, V, ksp, &again));
  } while (again);
  c->has_matrix = !alone.failure;
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Prints the results, and leaves the matrix in the printed unit. */
static PetscErrorCode Report(Conductors *c, PetscReal metres)
{
  const PetscInt  n     = c->count;
  const PetscReal total = c->total;
  const PetscReal unit  = metres > 0 ? epsilon0 * metres : 1 / (4 * PETSC_PI);

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < n * n; k++) c->matrix[k] = c->has_matrix ? c->matrix[k] * unit : NAN;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "capacity %#.7g\n", (double)(total / (4 * PETSC_PI))));
  if (metres > 0) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "capacitance %.6e F\n", (double)(total * epsilon0 * metres)));
  if (n == 1 || !c->has_matrix) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                        "That is with all conductors at one potential. Maxwell's capacitance matrix, in %s:\n",
                        metres > 0 ? "farads" : "the mesh's unit of length"));
  for (PetscInt i = 0; i < n; i++) {
    for (PetscInt j = 0; j < n; j++) PetscCall(PetscPrintf(PETSC_COMM_WORLD, " %13.6e", (double)c->matrix[i * n + j]));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "  %s\n", c->name[i + 1]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Describes the mesh, and changes what counts as a conductor if that does not suit it. */
static PetscErrorCode SettleConductors(Mat V, PetscBool chosen, PetscInt *which)
{
  PetscInt  ncells, nparts;
  PetscBool labelled = PETSC_TRUE;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(V, &ncells, NULL));
  PetscCall(MatGCAGetCellParts(V, &nparts, NULL));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " triangles in %" PetscInt_FMT " part%s\n", ncells, nparts,
                        nparts == 1 ? "" : "s"));
  if (*which == EACH_LABEL) PetscCall(HasLabels(V, &labelled));
  if (!labelled) {
    *which = EACH_PART;
    chosen = PETSC_FALSE;
    PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                          "The mesh has no labels (in Gmsh, physical groups), so its parts are the conductors.\n"));
  }
  if (!chosen && nparts > MOST_UNASKED) {
    *which = ALL_AS_ONE;
    PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                          "So many count as one conductor. -conductors parts gives their capacitance matrix.\n"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveInVacuum(Mat V, PetscBool chosen, PetscInt which, Conductors *c)
{
  PetscFunctionBeginUser;
  PetscCall(SettleConductors(V, chosen, &which));
  PetscCall(FindConductors(V, which, c));
  PetscCall(Solve(V, c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveWithMaterials(Mat V, PetscInt which, Conductors *c)
{
  Materials materials;

  PetscFunctionBeginUser;
  PetscCall(RequireValues((const char *[]){"-interfaces", NULL}));
  PetscCall(MaterialsCreateFromOptions(V, (ConductorKind)which, &materials));
  PetscCall(SolveAmongDielectrics(&materials, goal, c));
  PetscCall(MaterialsDestroy(&materials));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(void)
{
  const char *const kinds[]                 = {"one", "parts", "labels"};
  const char *const units[]                 = {"none", "m", "cm", "mm", "um", "nm", "in", "mil"};
  const PetscReal   metres[]                = {0, 1, 1e-2, 1e-3, 1e-6, 1e-9, 0.0254, 0.0254e-3};
  char              vtu[PETSC_MAX_PATH_LEN] = "";
  char              csv[PETSC_MAX_PATH_LEN] = "";
  PetscInt          which                   = EACH_PART;
  PetscInt          unit                    = 0;
  PetscBool         chosen, dielectrics, write_vtu, write_csv;
  Conductors        c;
  Mat               V;

  PetscFunctionBeginUser;
  PetscOptionsBegin(PETSC_COMM_WORLD, NULL, "Capacity", NULL);
  PetscCall(PetscOptionsEList("-conductors", "What counts as a conductor", NULL, kinds,
                              PETSC_STATIC_ARRAY_LENGTH(kinds), kinds[which], &which, &chosen));
  PetscCall(PetscOptionsEList("-unit", "The mesh's unit of length, for farads", NULL, units,
                              PETSC_STATIC_ARRAY_LENGTH(units), units[unit], &unit, NULL));
  PetscCall(
    PetscOptionsString("-output", "A .vtu file for the charge densities", NULL, vtu, vtu, sizeof(vtu), &write_vtu));
  PetscCall(PetscOptionsString("-csv", "A file for the capacitance matrix", NULL, csv, csv, sizeof(csv), &write_csv));
  PetscOptionsEnd();
  PetscCall(RequireValues((const char *[]){"-conductors", "-unit", NULL}));
  if (write_vtu) PetscCall(PetscGCACheckWritable(PETSC_COMM_WORLD, vtu));
  if (write_csv) PetscCall(PetscGCACheckWritable(PETSC_COMM_WORLD, csv));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-permittivity", &dielectrics));
  PetscCall(CreateOperator(dielectrics, &V));
  if (dielectrics) PetscCall(SolveWithMaterials(V, chosen ? which : EACH_LABEL, &c));
  else PetscCall(SolveInVacuum(V, chosen, which, &c));
  PetscCall(Report(&c, metres[unit]));
  const char *const *names      = (const char *const *)c.name;
  const PetscInt     ndensities = c.has_matrix ? c.systems.count : 1;

  c.name[0] = "density";
  if (write_vtu) PetscCall(MatGCAWriteVTU(V, vtu, ndensities, names, c.systems.x, NULL));
  c.name[0] = unit ? "capacitance in F" : "capacity";
  if (write_csv) PetscCall(PetscGCAWriteCSV(PETSC_COMM_WORLD, csv, c.count, c.count, names, names + 1, c.matrix));

  PetscCall(ConductorsDestroy(&c));
  PetscCall(MatDestroy(&V));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return PetscGCARunProgram(argc, argv, help, Run);
}
