/* Closed forms, mass matrices, projections, null spaces and refusals. ranks: 1 3 */
#include "check.h"
#include "space/mass.h"
#include "space/projection.h"
#include "support/galerkin.h"
#include "support/hard_meshes.h"

static PetscErrorCode Assemble(const GCAProblem *problem, GCAMesh *mesh, PetscReal tolerance, PetscInt size[2],
                               PetscScalar *values[])
{
  GCASource *source;

  PetscFunctionBegin;
  PetscCall(GCAProblemCheck(problem, mesh, size, NULL));
  PetscCall(GCASourceCreateGalerkin(problem, mesh, &source));
  PetscCall(GalerkinFillAll(source, tolerance, values));
  PetscCall(GCASourceDestroy(&source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Entries need no communication, so more ranks would only repeat the case. */
static PetscBool Repeats(void)
{
  PetscMPIInt size;

  return (PetscBool)(MPI_Comm_size(PETSC_COMM_WORLD, &size) == MPI_SUCCESS && size > 1);
}

static PetscErrorCode Move(GCAMesh **mesh, uint64_t seed, PetscReal scale, PetscReal shift)
{
  PetscReal turn[3][3], *x;
  GCAMesh  *moved;

  PetscFunctionBegin;
  HardRotation(&seed, turn);
  PetscCall(PetscCalloc1(3 * (*mesh)->nvertices, &x));
  for (PetscInt k = 0; k < 3 * (*mesh)->nvertices; k++) {
    for (int d = 0; d < 3; d++) x[k] += scale * turn[k % 3][d] * (*mesh)->vertex[k / 3][d];
    x[k] += shift;
  }
  PetscCall(GCAMeshCreateFromArrays(3, (*mesh)->nvertices, x, (*mesh)->ncells, (*mesh)->cell, &moved));
  PetscCall(PetscFree(x));
  PetscCall(GCAMeshDestroy(mesh));
  *mesh = moved;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With over 1024 triangles, so that the block goes in parts; in any unit and place; and with the paper's fixed
   rules. */
static PetscErrorCode SumOverTheSquare(void)
{
  static const struct {
    PetscInt  resolution, p1, regular, singular;
    PetscReal scale, shift, tolerance, error;
  } runs[]              = {{23, 0, 0, 0, 1, 0, 1e-6, 1e-6},     {3, 1, 0, 0, 1, 0, 1e-13, 1e-12},
                           {4, 0, 0, 0, 1e-30, 0, 1e-6, 1e-6},  {4, 1, 0, 0, 1e30, 0, 1e-6, 1e-6},
                           {4, 0, 0, 0, 1e-5, 100, 1e-6, 1e-6}, {4, 0, 3, 5, 1, 0, 1e-6, 1e-4},
                           {4, 1, 6, 8, 1, 0, 1e-9, 1e-6}};
  const PetscReal exact = (log(1 + sqrt(2)) - (sqrt(2) - 1) / 3) / PETSC_PI;

  PetscFunctionBegin;
  for (size_t r = 0; r < sizeof(runs) / sizeof(runs[0]) && !Repeats(); r++) {
    GCAProblem   problem = GalerkinProblem(GalerkinKernels, 'V', (PetscBool)runs[r].p1, (PetscBool)runs[r].p1);
    PetscInt     size[2];
    PetscScalar *values, sum = 0;
    GCAMesh     *mesh;

    problem.regular_order  = runs[r].regular;
    problem.singular_order = runs[r].singular;
    PetscCall(GCAMeshCreateShape(GCA_MESH_SQUARE, runs[r].resolution, &mesh));
    PetscCall(Move(&mesh, r, runs[r].scale, runs[r].shift));
    PetscCall(Assemble(&problem, mesh, runs[r].tolerance, size, &values));
    for (PetscInt k = 0; k < size[0] * size[1]; k++) sum += values[k];
    CheckAtMost(PetscAbsScalar(sum / (exact * pow(runs[r].scale, 3)) - 1), runs[r].error);
    PetscCall(PetscFree(values));
    PetscCall(GCAMeshDestroy(&mesh));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Rayleigh quotient on the unit sphere of a constant (degree 0) or of the first coordinate (degree 1), in the first
   component. */
static PetscErrorCode Rayleigh(const ReferenceKernel *kernel, char kind, int degree, PetscInt resolution,
                               PetscScalar *quotient)
{
  const PetscBool  p1      = (PetscBool)(degree || kind == 'W');
  const GCAProblem problem = GalerkinProblem(kernel, kind, p1, p1);
  const PetscInt   bs      = ReferenceBlockSize(kernel);
  PetscInt         size[2];
  PetscScalar     *values;
  GCAMesh         *mesh;

  PetscFunctionBegin;
  PetscCall(GCAMeshCreateShape(GCA_MESH_SPHERE, resolution, &mesh));
  PetscCall(Assemble(&problem, mesh, 1e-4, size, &values));
  *quotient = 0;
  for (PetscInt i = 0; i < size[0]; i += bs)
    for (PetscInt j = 0; j < size[1]; j += bs)
      *quotient += values[i * size[1] + j] * (degree ? mesh->vertex[i / bs][0] * mesh->vertex[j / bs][0] : 1);
  *quotient /= degree ? 4 * PETSC_PI / 3 : 4 * PETSC_PI;
  PetscCall(PetscFree(values));
  PetscCall(GCAMeshDestroy(&mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EigenvaluesOfTheSphere(void)
{
  const struct {
    ReferenceKernel kernel;
    char            kind;
    int             degree;
    double complex  value;
  } forms[] = {
    {{.name = "laplace"}, 'V', 1, 1.0 / 3},
    {{.name = "laplace"}, 'K', 1, -1.0 / 6},
    {{.name = "laplace"}, 'A', 0, -0.5},
    {{.name = "laplace"}, 'W', 1, 2.0 / 3},
    {{.name = "yukawa", .wavenumber = 0.5}, 'V', 0, 1 - exp(-1)},
    {{.name = "yukawa", .wavenumber = 4}, 'V', 0, (1 - exp(-8)) / 8},
    {{.name = "yukawa", .wavenumber = 1}, 'W', 0, 2 * exp(-2)}, /* -kappa^3 i_0' k_0' */
    {{.name = "yukawa", .wavenumber = 1}, 'K', 0, 0.5 - (1 - exp(-2))},
    {{.name = "stokes", .mu = 1e-3}, 'V', 0, 2000.0 / 3},
    {{.name = "stokes", .mu = 3}, 'V', 0, 2.0 / 9},
    {{.name = "lame", .mu = 2, .nu = -0.5}, 'V', 0, 8.0 / 18},
    {{.name = "lame", .mu = 5, .nu = 0.25}, 'V', 0, 7.0 / 45},
    {{.name = "lame", .mu = 1, .nu = 0.5}, 'V', 0, 2.0 / 3},
    {{.name = "biharmonic"}, 'V', 0, -2.0 / 3},
#if defined(PETSC_USE_COMPLEX)
    {{.name = "helmholtz", .wavenumber = 1}, 'V', 0, sin(1) * cexp(I)},
    {{.name = "helmholtz", .wavenumber = 2 + I}, 'V', 0, csin(2 + I) * cexp(2 * I - 1) / (2 + I)},
    {{.name = "helmholtz", .wavenumber = 2},
     'V',
     1,
     (sin(2) - 2 * cos(2)) * cexp(2 * I) * (1 - 2 * I) / 8},                            /* i kappa j_1 h_1 */
    {{.name = "helmholtz", .wavenumber = 1}, 'K', 0, 0.5 + sin(1) * cexp(I) * (I - 1)}, /* 1 / 2 + i kappa^2 j_0 h_0' */
    {{.name = "helmholtz", .wavenumber = 1}, 'W', 0, (cos(1) - sin(1)) * cexp(I) * (1 - I)}, /* -i kappa^3 j_0' h_0' */
#endif
  };

  PetscFunctionBegin;
  for (size_t f = 0; f < sizeof(forms) / sizeof(forms[0]) && !Repeats(); f++) {
    PetscScalar coarse = 0, fine = 0;

    /* The error goes as h^2, so that extrapolation takes most of it away. */
    PetscCall(Rayleigh(&forms[f].kernel, forms[f].kind, forms[f].degree, 3 + forms[f].degree, &coarse));
    PetscCall(Rayleigh(&forms[f].kernel, forms[f].kind, forms[f].degree, 2 * (3 + forms[f].degree), &fine));
    PetscCall(PetscInfo(NULL, "%s %c: errors %.2e %.2e\n", forms[f].kernel.name, forms[f].kind,
                        cabs(coarse / forms[f].value - 1), cabs(fine / forms[f].value - 1)));
    CheckAtMost(cabs((4 * fine - coarse) / 3 - forms[f].value), 0.2 * cabs(fine - forms[f].value));
    CheckAtMost(cabs(fine / forms[f].value - 1), 0.06);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConstantsAreAnnihilated(void)
{
  PetscFunctionBegin;
  for (int run = 0; run < 2 * HARD_MESHES && !Repeats(); run++) {
    const PetscBool hypersingular = (PetscBool)(run % 2);
    GCAProblem      problem = GalerkinProblem(GalerkinKernels, hypersingular ? 'W' : 'K', hypersingular, PETSC_TRUE);
    PetscInt        size[2];
    PetscScalar    *values;
    GCAMesh        *mesh;

    problem.mass = hypersingular ? 0 : 0.5;
    PetscCall(HardMeshCreate((HardMesh)(run / 2), 60, 3, &mesh));
    PetscCall(Assemble(&problem, mesh, 1e-6, size, &values));
    for (PetscInt i = 0; i < size[0]; i++) {
      PetscScalar sum = 0;

      for (PetscInt j = 0; j < size[1]; j++) sum += values[i * size[1] + j];
      CheckAtMost(PetscAbsScalar(sum),
                  1e-6 * (hypersingular ? PetscAbsScalar(values[i * size[1] + i]) : GCAMeshCellMeasure(mesh, i)));
    }
    PetscCall(PetscFree(values));
    PetscCall(GCAMeshDestroy(&mesh));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a tilted plane K + c M is exactly c M, which the AIJ mass matrix gives by another route. */
static PetscErrorCode DoubleLayerVanishesOnAPlane(void)
{
  GCAMesh *mesh;

  PetscFunctionBegin;
  PetscCall(GCAMeshCreateShape(GCA_MESH_SQUARE, 3, &mesh));
  PetscCall(Move(&mesh, 7, 0.01, 5));
  for (int spaces = 0; spaces < 4; spaces++) {
    GCAProblem   problem = GalerkinProblem(GalerkinKernels, 'K', (PetscBool)(spaces & 1), (PetscBool)(spaces >> 1));
    PetscInt     size[2], first, last;
    PetscScalar *values, entry, total = 0;
    Mat          mass;
    GCASpace     space[2];

    problem.mass = 2;
    PetscCall(Assemble(&problem, mesh, 1e-6, size, &values));
    for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
      PetscCall(GCAProblemCreateSpace(&problem, mesh, side, &space[side]));
    PetscCall(
      GCASpaceCreateMass(PETSC_COMM_WORLD, &space[GCA_ROWS], PETSC_DECIDE, &space[GCA_COLS], PETSC_DECIDE, &mass));
    for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(GCASpaceDestroy(&space[side]));
    PetscCall(MatGetOwnershipRange(mass, &first, &last));
    for (PetscInt k = first * size[1]; k < last * size[1]; k++) {
      PetscCall(MatGetValue(mass, k / size[1], k % size[1], &entry));
      CheckAtMost(PetscAbsScalar(values[k] - 2 * entry), 1e-14 * PetscAbsScalar(entry));
    }
    for (PetscInt k = 0; k < size[0] * size[1]; k++) total += values[k];
    CheckAtMost(PetscAbsScalar(total / 2e-4 - 1), 1e-11);
    PetscCall(MatDestroy(&mass));
    PetscCall(PetscFree(values));
  }
  PetscCall(GCAMeshDestroy(&mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RimIsHeld(void)
{
  const GCAProblem problem = GalerkinProblem(GalerkinKernels, 'W', PETSC_TRUE, PETSC_TRUE);
  PetscInt         size[2], count = 0;
  PetscScalar     *values;
  GCAMesh         *mesh;

  PetscFunctionBegin;
  PetscCall(GCAMeshCreateShape(GCA_MESH_SQUARE, 3, &mesh));
  PetscCall(Assemble(&problem, mesh, 1e-6, size, &values));
  for (PetscInt j = 0; j < 16; j++) {
    Check(PetscRealPart(values[17 * j]) > 0);
    if (!mesh->rim[j]) continue;
    count++;
    for (PetscInt k = 0; k < 16; k++) Check(j == k || (values[16 * k + j] == 0.0 && values[16 * j + k] == 0.0));
  }
  Check(count == 12);
  PetscCall(PetscFree(values));
  PetscCall(GCAMeshDestroy(&mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ScalesGiveAboutAUnitDiagonal(void)
{
  GCAArena arena = {0};

  PetscFunctionBegin;
  for (int run = 0; run < 6 * GalerkinKernelCount && !Repeats(); run++) {
    const ReferenceKernel *kernel = &GalerkinKernels[run / 6];
    const int              form   = run % 3;
    GCAProblem problem = GalerkinProblem(kernel, form == 2 ? 'W' : 'V', (PetscBool)(form > 0), (PetscBool)(form > 0));
    ReferenceMatrix forms[13];
    GCASource      *source;
    GCAMesh        *mesh;

    if (form == 2 && GalerkinListForms(kernel, forms) == 4) continue;
    PetscCall(HardMeshCreate(run % 2 ? HARD_GRADED : HARD_BAR, 100, 1, &mesh));
    problem.parameters.wavenumber /= mesh->findings.longest_edge;
    PetscCall(GCASourceCreateGalerkin(&problem, mesh, &source));
    for (PetscInt i = 0; i < GCASourceSize(source, GCA_ROWS); i += 7) {
      PetscScalar entry;

      PetscCall(source->fill_block(source, &(GCABlockRequest){1, 1, &i, &i, 1e-4, .values = &entry, .ld = 1}, &arena));
      entry *= PetscSqr(source->side[GCA_ROWS].scale[i / source->side[GCA_ROWS].bs]);
      CheckAtMost(PetscAbsReal(log(PetscAbsScalar(entry))), run < 6 && form == 0 ? 1e-4 : log(4));
    }
    PetscCall(GCASourceDestroy(&source));
    PetscCall(GCAMeshDestroy(&mesh));
  }
  PetscCall(GCAArenaDestroy(&arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Linear(const PetscReal x[], PETSC_UNUSED const PetscReal normal[], PetscScalar value[], void *ctx)
{
  for (PetscInt c = 0; c < *(PetscInt *)ctx; c++) value[c] = (c + 1) * x[0] - 2 * x[1];
  return PETSC_SUCCESS;
}

static PetscErrorCode Normal(PETSC_UNUSED const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *ctx)
{
  for (PetscInt c = 0; c < *(PetscInt *)ctx; c++) value[c] = normal[c];
  return PETSC_SUCCESS;
}

static PetscErrorCode Infinite(const PetscReal x[], PETSC_UNUSED const PetscReal normal[], PetscScalar value[],
                               PETSC_UNUSED void *ctx)
{
  value[0] = x[2] > 0.99 ? INFINITY : 0;
  return PETSC_SUCCESS;
}

/* A linear function's projection has its values at the nodes, in both spaces. */
static PetscErrorCode ProjectLinearFunction(const GCAProblem *problem, const GCAMesh *mesh)
{
  PetscInt           size[2], bs, first, last;
  PetscReal          error, norm;
  const PetscScalar *values;
  Vec                u;
  GCASpace           space;

  PetscFunctionBegin;
  PetscCall(GCAProblemCheck(problem, mesh, size, &bs));
  PetscCall(VecCreate(PETSC_COMM_WORLD, &u));
  PetscCall(VecSetSizes(u, PETSC_DECIDE, size[GCA_COLS]));
  PetscCall(VecSetBlockSize(u, bs));
  PetscCall(VecSetType(u, VECSTANDARD));
  PetscCall(GCAProblemCreateSpace(problem, mesh, GCA_COLS, &space));
  PetscCall(GCASpaceProject(&space, Linear, &bs, u));
  PetscCall(VecGetOwnershipRange(u, &first, &last));
  PetscCall(VecGetArrayRead(u, &values));
  for (PetscInt i = first; i < last; i++) {
    PetscReal x[3];

    GCASpaceLocateNode(&space, i / bs, x);
    CheckAtMost(PetscAbsScalar(values[i - first] - ((PetscReal)(i % bs + 1) * x[0] - 2 * x[1])), 1e-12);
  }
  PetscCall(VecRestoreArrayRead(u, &values));
  PetscCall(GCASpaceErrorL2(&space, Linear, &bs, u, &error, &norm));
  Check(space.type->degree == 1 ? error < 1e-12 : error > 0.01 * norm);
  if (mesh->dim == 3 && bs == 1) {
    CheckAtMost(PetscAbsReal(norm * norm - 17.0 / 3), 1e-12); /* over the unit cube's faces */
    CheckFails(GCASpaceLoad(&space, Infinite, NULL, u), "not finite");
  }
  PetscCall(VecDestroy(&u));
  PetscCall(GCASpaceDestroy(&space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Projections(void)
{
  PetscFunctionBegin;
  for (int run = 0; run < 6; run++) {
    const GCAProblem problem =
      GalerkinProblem(&GalerkinKernels[run / 2 == 1 ? 2 : 0], 'V', PETSC_FALSE, (PetscBool)(run % 2));
    GCAMesh *mesh;

    PetscCall(GCAMeshCreateShape(run < 4 ? GCA_MESH_CUBE : GCA_MESH_CIRCLE, run < 4 ? 2 : 9, &mesh));
    PetscCall(ProjectLinearFunction(&problem, mesh));
    PetscCall(GCAMeshDestroy(&mesh));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckNullSpace(const GCAProblem *problem, GCAMesh *mesh, PetscInt expected)
{
  PetscInt     size[2], bs = ReferenceBlockSize(&(ReferenceKernel){.name = problem->kernel}), count = 0;
  PetscScalar *values;
  PetscReal    norm, image;
  const Vec   *vectors;
  Vec          x, y;
  Mat          dense;
  MatNullSpace null_space;

  PetscFunctionBegin;
  PetscCall(Assemble(problem, mesh, 1e-7, size, &values));
  PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, size[0], size[1], values, &dense));
  PetscCall(MatSetBlockSize(dense, bs));
  PetscCall(MatCreateVecs(dense, &x, &y));
  PetscCall(MatNorm(dense, NORM_1, &norm));
  PetscCall(GCAProblemCreateNullSpace(problem, mesh, NULL, x, &null_space));
  if (null_space) PetscCall(MatNullSpaceGetVecs(null_space, NULL, &count, &vectors));
  Check(count == expected);
  for (PetscInt k = 0; k < count; k++) {
    PetscCall(MatMult(dense, vectors[k], y));
    PetscCall(VecNorm(y, NORM_2, &image));
    CheckAtMost(image, 1e-7 * norm);
  }
  if (count && bs == 3) { /* the normal field lies in the null space */
    GCASpace space;

    PetscCall(GCAProblemCreateSpace(problem, mesh, GCA_COLS, &space));
    PetscCall(GCASpaceProject(&space, Normal, &bs, x));
    PetscCall(GCASpaceDestroy(&space));
    PetscCall(MatNullSpaceRemove(null_space, x));
    PetscCall(VecNorm(x, NORM_2, &image));
    CheckAtMost(image, 1e-12);
  }
  PetscCall(MatNullSpaceDestroy(&null_space));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(MatDestroy(&dense));
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NullSpaces(void)
{
  const GCAProblem problems[] = {GalerkinProblem(&GalerkinKernels[0], 'W', PETSC_TRUE, PETSC_TRUE),
                                 GalerkinProblem(&GalerkinKernels[2], 'V', PETSC_FALSE, PETSC_FALSE),
                                 GalerkinProblem(&GalerkinKernels[1], 'W', PETSC_TRUE, PETSC_TRUE),
                                 GalerkinProblem(&GalerkinKernels[3], 'V', PETSC_FALSE, PETSC_FALSE)};
  GCAMesh         *closed, *open;

  PetscFunctionBegin;
  PetscCall(GalerkinCreateBodies(&closed));
  PetscCall(GCAMeshCreateShape(GCA_MESH_SQUARE, 2, &open));
  for (int p = 0; p < 4 && !Repeats(); p++) {
    PetscCall(CheckNullSpace(&problems[p], closed, p < 2 ? 3 : 0));
    PetscCall(CheckNullSpace(&problems[p], open, 0));
  }
  PetscCall(GCAMeshDestroy(&closed));
  PetscCall(GCAMeshDestroy(&open));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refusals(void)
{
  static const struct {
    ReferenceKernel kernel;
    char            kind;
    const char     *message;
  } wrong[] = {
    {{.name = "maxwell"}, 'V', "Choose one of laplace, yukawa"},
    {{.name = "laplace"}, 'W', "-mat_gca_row_space p1"},
    {{.name = "stokes", .mu = 1}, 'K', "not offered for the stokes kernel"},
    {{.name = "stokes", .mu = 0}, 'V', "must be positive"},
    {{.name = "lame", .mu = 1, .nu = 0.51}, 'V', "Poisson's ratio"},
    {{.name = "yukawa", .wavenumber = -1}, 'V', "not negative"},
    {{.name = "yukawa", .wavenumber = NAN}, 'V', "must be finite"},
#if defined(PETSC_USE_COMPLEX)
    {{.name = "helmholtz", .wavenumber = 1 - 1000 * I}, 'V', "would overflow"},
    {{.name = "helmholtz", .wavenumber = 1000}, 'V', "is in the mesh's units"},
#else
    {{.name = "helmholtz", .wavenumber = 1}, 'V', "--with-scalar-type=complex"},
#endif
  };
  GCAMesh *mesh;

  PetscFunctionBegin;
  PetscCall(GCAMeshCreateShape(GCA_MESH_CUBE, 1, &mesh));
  for (size_t k = 0; k < sizeof(wrong) / sizeof(wrong[0]); k++) {
    const GCAProblem problem = GalerkinProblem(&wrong[k].kernel, wrong[k].kind, PETSC_FALSE, PETSC_FALSE);
    GCASource       *source;

    CheckFails(GCASourceCreateGalerkin(&problem, mesh, &source), wrong[k].message);
  }
  PetscCall(GCAMeshDestroy(&mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const CheckCase cases[] = {
  {"V's entries on the square add up to the closed form", SumOverTheSquare},
  {"eigenvalues of the sphere converge as h^2", EigenvaluesOfTheSphere},
  {"K + M / 2 and W annihilate constants on hard meshes", ConstantsAreAnnihilated},
  {"the double layer vanishes on a plane", DoubleLayerVanishesOnAPlane},
  {"W holds the rim at zero", RimIsHeld},
  {"scales give about a unit diagonal", ScalesGiveAboutAUnitDiagonal},
  {"projections", Projections},
  {"null spaces", NullSpaces},
  {"refusals", Refusals},
};
CHECK_MAIN(cases)
