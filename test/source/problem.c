/* What follows from a problem without an integral: its null space, and whether it is defined. */
#include "space/projection.h"
#include "support/galerkin.h"
#include "support/rounding.h"

static PetscErrorCode Normal(PETSC_UNUSED const PetscReal x[], const PetscReal normal[], PetscScalar value[],
                             PETSC_UNUSED void *ctx)
{
  for (int d = 0; d < 3; d++) value[d] = normal[d];
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckHoldsNormalField(const GCAProblem *problem, const GCAMesh *mesh, MatNullSpace null_space,
                                            Vec x)
{
  PetscReal whole, rest;
  GCASpace  space;

  PetscFunctionBegin;
  PetscCall(GCAProblemCreateSpace(NULL, problem, mesh, GCA_COLS, &space));
  PetscCall(GCASpaceProject(&space, &(GCASurfaceFunction){.at_point = Normal}, x));
  PetscCall(GCASpaceDestroy(&space));
  PetscCall(VecNorm(x, NORM_2, &whole));
  PetscCall(MatNullSpaceRemove(null_space, x));
  PetscCall(VecNorm(x, NORM_2, &rest));
  CheckAtMost(rest, PRODUCT_ROUNDING * whole);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckNullSpace(const GCAProblem *problem, GCAMesh *mesh, PetscInt expected)
{
  const PetscReal tolerance = 1e-7;
  PetscInt        count     = 0;
  PetscInt        bs;
  PetscReal       norm, image;
  const Vec      *vectors;
  Vec             x, y;
  Twin            matrix;
  Mat             dense;
  MatNullSpace    null_space;

  PetscFunctionBegin;
  PetscCall(GCAProblemCheck(problem, mesh, &bs));
  PetscCall(GalerkinAssemble(problem, mesh, tolerance, &matrix));
  PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, matrix.rows, matrix.cols, matrix.values, &dense));
  PetscCall(MatSetBlockSize(dense, bs));
  PetscCall(MatCreateVecs(dense, &x, &y));
  PetscCall(MatNorm(dense, NORM_1, &norm));
  PetscCall(GCAProblemCreateNullSpace(problem, mesh, NULL, x, &null_space));
  if (null_space) PetscCall(MatNullSpaceGetVecs(null_space, NULL, &count, &vectors));
  Check(count == expected);
  for (PetscInt k = 0; k < count; k++) {
    PetscCall(MatMult(dense, vectors[k], y));
    PetscCall(VecNorm(y, NORM_2, &image));
    CheckAtMost(image, tolerance * norm);
  }
  if (count > 0 && bs == 3) PetscCall(CheckHoldsNormalField(problem, mesh, null_space, x));
  PetscCall(MatNullSpaceDestroy(&null_space));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(MatDestroy(&dense));
  PetscCall(TwinDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NullSpaces(void)
{
  static const struct {
    ReferenceKernel kernel;
    char            kind;
    MatGCASpace     space;
    PetscInt        vectors_a_body;
  } rows[] = {
    {{.name = "laplace"}, 'W', MAT_GCA_SPACE_P1, 1},
    {{.name = "yukawa", .wavenumber = 2.5}, 'W', MAT_GCA_SPACE_P1, 0},
    {{.name = "stokes", .mu = 0.7}, 'V', MAT_GCA_SPACE_P0, 1},
    {{.name = "stokes", .mu = 0.7}, 'V', MAT_GCA_SPACE_DP1, 1},
    {{.name = "stokes", .mu = 0.7}, 'V', MAT_GCA_SPACE_P1, 0},
    {{.name = "lame", .mu = 8e10, .nu = 0.3}, 'V', MAT_GCA_SPACE_P0, 0},
  };
  GCAMesh *three_bodies, *open;

  PetscFunctionBegin;
  PetscCall(GalerkinCreateBodies(&three_bodies));
  PetscCall(GCAMeshCreateShape(GCA_MESH_SQUARE, 2, &open));
  for (size_t r = 0; r < PETSC_STATIC_ARRAY_LENGTH(rows); r++) {
    const GCAProblem problem = GalerkinProblemOn(&rows[r].kernel, rows[r].kind, rows[r].space, rows[r].space);

    GalerkinRow(&problem);
    PetscCall(CheckNullSpace(&problem, three_bodies, 3 * rows[r].vectors_a_body));
    PetscCall(CheckNullSpace(&problem, open, 0));
  }
  PetscCall(GCAMeshDestroy(&three_bodies));
  PetscCall(GCAMeshDestroy(&open));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRefused(const GCAProblem *problem, const char message[])
{
  GCAMesh   *mesh;
  GCASource *source;

  PetscFunctionBegin;
  CheckRow("%s", message);
  PetscCall(GCAMeshCreateShape(GCA_MESH_CUBE, 1, &mesh));
  CheckFails(GCASourceCreateGalerkin(problem, mesh, &source), message);
  PetscCall(GCAMeshDestroy(&mesh));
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

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(wrong); k++) {
    const GCAProblem problem = GalerkinProblemOn(&wrong[k].kernel, wrong[k].kind, MAT_GCA_SPACE_P0, MAT_GCA_SPACE_P0);

    PetscCall(CheckRefused(&problem, wrong[k].message));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int ListNoTerms(PETSC_UNUSED const GCAKernel *kernel, PETSC_UNUSED const GCAMesh *mesh,
                       PETSC_UNUSED GCAFormTerm terms[GCA_MAX_TERMS])
{
  return 0;
}

/* Each of these would give entries that disagree with its Green factors, or with its transpose. */
static PetscErrorCode IncompleteForms(void)
{
  static const struct {
    GCAForm     form;
    const char *message;
  } wrong[] = {
    {{.title = "Minus V", .sign = -1}, "must list its terms"},
    {{.title = "W as it stands", .normal_derivative = {PETSC_TRUE, PETSC_TRUE}, .sign = 1}, "must list its terms"},
    {{.title = "K", .normal_derivative = {PETSC_FALSE, PETSC_TRUE}, .sign = 1}, "must name its transpose"},
    {{.title = "Nothing", .sign = 1, .list_terms = ListNoTerms}, "not offered for the laplace kernel on a surface"},
  };
  GCAProblem problem = GalerkinProblemOn(&GalerkinLaplace, 'V', MAT_GCA_SPACE_P1, MAT_GCA_SPACE_P1);

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(wrong); k++) {
    CheckRow("%s", wrong[k].form.title);
    problem.form = &wrong[k].form;
    PetscCall(CheckRefused(&problem, wrong[k].message));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const CheckCase cases[] = {
  {"null spaces", NullSpaces},
  {"refusals", Refusals},
  {"incomplete forms are refused", IncompleteForms},
};
CHECK_MAIN(cases)
