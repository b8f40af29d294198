/* Whole Galerkin matrices against closed forms and identities. */
#include "support/galerkin.h"
#include "support/hard_meshes.h"
#include "support/rounding.h"

static PetscScalar RowSum(Twin matrix, PetscInt row)
{
  PetscScalar sum = 0;

  for (PetscInt j = 0; j < matrix.cols; j++) sum += *TwinAt(matrix, row, j);
  return sum;
}

/* The basis functions of each space add up to 1, so the entries add up to the integral of g over the square twice. */
static PetscErrorCode SumOverTheSquare(void)
{
  /* The error is the tolerance, unless rounding or fixed rules set it. Those rules gain about a digit for each order of
     the singular one, less the first digit or two. */
  static const struct {
    const char *name;
    MatGCASpace space;
    PetscInt    resolution;
    PetscReal   scale, shift;
    PetscInt    regular_order, singular_order;
    PetscReal   tolerance, error;
  } runs[] = {
    {"so many triangles that the block goes in parts", MAT_GCA_SPACE_P0, 23, 1, 0, 0, 0, 1e-6, 1e-6},
    {"to rounding", MAT_GCA_SPACE_P1, 3, 1, 0, 0, 0, 1e-13, 1e-12},
    {"tiny", MAT_GCA_SPACE_P0, 4, 1e-30, 0, 0, 0, 1e-6, 1e-6},
    {"huge", MAT_GCA_SPACE_P1, 4, 1e30, 0, 0, 0, 1e-6, 1e-6},
    {"remote", MAT_GCA_SPACE_P0, 4, 1e-5, 100, 0, 0, 1e-6, 1e-6},
    {"the paper's fixed rules", MAT_GCA_SPACE_P0, 4, 1, 0, 3, 5, 1e-6, 1e-4},
    {"higher fixed rules", MAT_GCA_SPACE_P1, 4, 1, 0, 6, 8, 1e-9, 1e-6},
    {"dp1 in parts", MAT_GCA_SPACE_DP1, 14, 1, 0, 0, 0, 1e-6, 1e-6},
    {"dp1 with fixed rules", MAT_GCA_SPACE_DP1, 4, 1, 0, 6, 8, 1e-9, 1e-6},
  };
  const PetscReal on_unit_square = (log(1 + sqrt(2)) - (sqrt(2) - 1) / 3) / PETSC_PI;

  PetscFunctionBegin;
  for (size_t r = 0; r < PETSC_STATIC_ARRAY_LENGTH(runs); r++) {
    GCAProblem  problem = GalerkinProblemOn(&GalerkinLaplace, 'V', runs[r].space, runs[r].space);
    PetscScalar sum     = 0;
    GCAMesh    *mesh;
    Twin        V;

    CheckRow("%s", runs[r].name);
    problem.regular_order  = runs[r].regular_order;
    problem.singular_order = runs[r].singular_order;
    PetscCall(GCAMeshCreateShape(GCA_MESH_SQUARE, runs[r].resolution, &mesh));
    PetscCall(GalerkinMoveMesh(r, runs[r].scale, runs[r].shift, &mesh));
    PetscCall(GalerkinAssemble(&problem, mesh, runs[r].tolerance, &V));
    for (PetscInt i = 0; i < V.rows; i++) sum += RowSum(V, i);
    CheckAtMost(PetscAbsScalar(sum / (on_unit_square * pow(runs[r].scale, 3)) - 1), runs[r].error);
    PetscCall(TwinDestroy(&V));
    PetscCall(GCAMeshDestroy(&mesh));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Rayleigh quotient on the unit sphere of a constant (degree 0) or of the first coordinate (degree 1), in the first
   component. */
static PetscErrorCode Rayleigh(const ReferenceKernel *kernel, char kind, int degree, PetscInt resolution,
                               PetscScalar *quotient)
{
  const MatGCASpace space   = degree == 1 || kind == 'W' ? MAT_GCA_SPACE_P1 : MAT_GCA_SPACE_P0;
  const GCAProblem  problem = GalerkinProblemOn(kernel, kind, space, space);
  const PetscInt    bs      = ReferenceBlockSize(kernel);
  GCAMesh          *mesh;
  Twin              matrix;

  PetscFunctionBegin;
  PetscCall(GCAMeshCreateShape(GCA_MESH_SPHERE, resolution, &mesh));
  PetscCall(GalerkinAssemble(&problem, mesh, 1e-4, &matrix));
  *quotient = 0;
  for (PetscInt i = 0; i < matrix.rows; i += bs)
    for (PetscInt j = 0; j < matrix.cols; j += bs) {
      const PetscReal values = degree == 1 ? mesh->vertex[i / bs][0] * mesh->vertex[j / bs][0] : 1;

      *quotient += *TwinAt(matrix, i, j) * values;
    }
  *quotient /= degree == 1 ? 4 * PETSC_PI / 3 : 4 * PETSC_PI;
  PetscCall(TwinDestroy(&matrix));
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
  } modes[] = {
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

  /* Extrapolation leaves 4/3 (1 - 2^(p - 2)) of an error of the order h^p, so this holds for p from 1.8 to 2.2. */
  const PetscReal left_by_extrapolation = 0.2;
  /* The finer mesh lacks 2 per cent of the sphere's area. A quotient has that twice, and once more for the kernel. */
  const PetscReal of_flat_cells = 0.06;

  PetscFunctionBegin;
  for (size_t m = 0; m < PETSC_STATIC_ARRAY_LENGTH(modes); m++) {
    const PetscInt       resolution = 3 + modes[m].degree;
    const double complex right      = modes[m].value;
    PetscScalar          coarse, fine;

    CheckRow("row %d: %s, %c", (int)m, modes[m].kernel.name, modes[m].kind);
    PetscCall(Rayleigh(&modes[m].kernel, modes[m].kind, modes[m].degree, resolution, &coarse));
    PetscCall(Rayleigh(&modes[m].kernel, modes[m].kind, modes[m].degree, 2 * resolution, &fine));
    CheckAtMost(cabs((4 * fine - coarse) / 3 - right), left_by_extrapolation * cabs(fine - right));
    CheckAtMost(cabs(fine / right - 1), of_flat_cells);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A row's sum is measured against W's diagonal, or against the area of K's cell. */
static PetscErrorCode CheckRowSums(GCAProblem problem, GCAMesh *mesh)
{
  const PetscReal tolerance = 1e-6;
  const PetscBool is_w      = (PetscBool)(GalerkinKind(&problem) == 'W');
  Twin            matrix;

  PetscFunctionBegin;
  GalerkinRow(&problem);
  problem.mass = is_w ? 0 : 0.5;
  PetscCall(GalerkinAssemble(&problem, mesh, tolerance, &matrix));
  for (PetscInt i = 0; i < matrix.rows; i++) {
    const PetscReal size =
      is_w ? PetscAbsScalar(*TwinAt(matrix, i, i)) : GCAMeshCellMeasure(mesh, i / (matrix.rows / mesh->ncells));

    CheckAtMost(PetscAbsScalar(RowSum(matrix, i)), tolerance * size);
  }
  PetscCall(TwinDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConstantsAreAnnihilated(void)
{
  const GCAProblem problems[] = {
    GalerkinProblemOn(&GalerkinLaplace, 'K', MAT_GCA_SPACE_P0, MAT_GCA_SPACE_P1),
    GalerkinProblemOn(&GalerkinLaplace, 'K', MAT_GCA_SPACE_DP1, MAT_GCA_SPACE_DP1),
    GalerkinProblemOn(&GalerkinLaplace, 'W', MAT_GCA_SPACE_P1, MAT_GCA_SPACE_P1),
  };

  PetscFunctionBegin;
  for (HardMesh kind = 0; kind < HARD_MESHES; kind++) {
    GCAMesh *mesh;

    CheckRow("%s", HardMeshNames[kind]);
    PetscCall(HardMeshCreate(kind, 60, 3, &mesh));
    for (size_t p = 0; p < PETSC_STATIC_ARRAY_LENGTH(problems); p++) PetscCall(CheckRowSums(problems[p], mesh));
    PetscCall(GCAMeshDestroy(&mesh));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RimIsHeld(void)
{
  const GCAProblem problem      = GalerkinProblemOn(&GalerkinLaplace, 'W', MAT_GCA_SPACE_P1, MAT_GCA_SPACE_P1);
  const PetscInt   cells_a_side = 3;
  PetscInt         held         = 0;
  GCAMesh         *mesh;
  Twin             W;

  PetscFunctionBegin;
  PetscCall(GCAMeshCreateShape(GCA_MESH_SQUARE, cells_a_side, &mesh));
  PetscCall(GalerkinAssemble(&problem, mesh, 1e-6, &W));
  for (PetscInt i = 0; i < W.rows; i++) {
    CheckRow("vertex %d", (int)i);
    Check(PetscRealPart(*TwinAt(W, i, i)) > 0);
    if (!mesh->rim[i]) continue;
    held++;
    for (PetscInt j = 0; j < W.cols; j++) Check(i == j || (*TwinAt(W, i, j) == 0.0 && *TwinAt(W, j, i) == 0.0));
  }
  Check(held == 4 * cells_a_side);
  PetscCall(TwinDestroy(&W));
  PetscCall(GCAMeshDestroy(&mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckScaledDiagonal(GCAProblem problem, GCAMesh *mesh)
{
  const PetscReal tolerance = 1e-4;
  /* Laplace's V on p0 has a closed form. The rest are estimates, which may move a scale by a factor of 2. */
  const PetscBool exact = (PetscBool)(!strcmp(problem.kernel, "laplace") && problem.space[GCA_ROWS]->degree == 0);
  GCASource      *source;

  PetscFunctionBegin;
  GalerkinRow(&problem);
  problem.parameters.wavenumber /= mesh->findings.longest_edge;
  PetscCall(GCASourceCreateGalerkin(&problem, mesh, &source));
  const GCASourceSide *side = &source->side[GCA_ROWS];

  for (PetscInt i = 0; i < GCASourceSize(source, GCA_ROWS); i += 7) {
    PetscScalar entry;

    PetscCall(GalerkinFill(source, 1, &i, 1, &i, tolerance, &entry));
    const PetscReal scaled = PetscAbsScalar(entry) * PetscSqr(side->scale[i / side->bs]);

    CheckAtMost(fabs(log(scaled)), exact ? tolerance : log(2 * 2));
  }
  PetscCall(GCASourceDestroy(&source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ScalesGiveAboutAUnitDiagonal(void)
{
  const HardMesh kinds[] = {HARD_BAR, HARD_GRADED};

  PetscFunctionBegin;
  for (size_t m = 0; m < PETSC_STATIC_ARRAY_LENGTH(kinds); m++) {
    GCAMesh *mesh;

    CheckRow("%s", HardMeshNames[kinds[m]]);
    PetscCall(HardMeshCreate(kinds[m], 100, 1, &mesh));
    for (int k = 0; k < GalerkinKernelCount; k++) {
      GCAProblem problems[GALERKIN_MOST_PROBLEMS];
      const int  count = GalerkinListProblems(&GalerkinKernels[k], problems);

      for (int p = 0; p < count; p++)
        if (GCAProblemIsSymmetric(&problems[p])) PetscCall(CheckScaledDiagonal(problems[p], mesh));
    }
    PetscCall(GCAMeshDestroy(&mesh));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const CheckCase cases[] = {
  {"V's entries on the square add up to the closed form", SumOverTheSquare},
  {"eigenvalues of the sphere converge as h^2", EigenvaluesOfTheSphere},
  {"K + M / 2 and W annihilate constants on hard meshes", ConstantsAreAnnihilated},
  {"W holds the rim at zero", RimIsHeld},
  {"scales give about a unit diagonal", ScalesGiveAboutAUnitDiagonal},
};
CHECK_MAIN(cases)
