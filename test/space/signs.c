/* A space whose table has signs: p1 with some of its basis functions negated. With S the diagonal matrix of those
   signs, each matrix A of p1 becomes S A S, and each vector v becomes S v. */
#include "source/potential/potential.h"
#include "space/mass.h"
#include "space/projection.h"
#include "support/galerkin.h"
#include "support/green_box.h"
#include "support/rounding.h"

static int VertexSign(PetscInt vertex)
{
  return vertex % 3 == 1 ? -1 : 1;
}

static int ShapeSign(const GCAMesh *mesh, PetscInt cell, int shape)
{
  return VertexSign(mesh->cell[mesh->dim * cell + shape]);
}

static GCASpaceType signed_p1;

static PetscErrorCode DefineSpace(void)
{
  signed_p1      = *GCASpaceTypeAt(MAT_GCA_SPACE_P1);
  signed_p1.name = "signed";
  signed_p1.sign = ShapeSign;
  return PETSC_SUCCESS;
}

static GCAProblem Plain(const ReferenceKernel *kernel, char kind)
{
  return GalerkinProblemOn(kernel, kind, MAT_GCA_SPACE_P1, MAT_GCA_SPACE_P1);
}

static GCAProblem Signed(GCAProblem problem)
{
  problem.space[GCA_ROWS] = &signed_p1;
  problem.space[GCA_COLS] = &signed_p1;
  return problem;
}

/* Destroys both. They come from the same terms. */
static PetscErrorCode CheckConjugate(Twin *plain, Twin *with_signs)
{
  for (PetscInt i = 0; i < plain->rows; i++)
    for (PetscInt j = 0; j < plain->cols; j++) *TwinAt(*plain, i, j) *= VertexSign(i) * VertexSign(j);
  CheckAtMost(TwinDistance(*plain, *with_signs), PRODUCT_ROUNDING * TwinFrobenius(*plain));
  PetscCall(TwinDestroy(plain));
  return TwinDestroy(with_signs);
}

static PetscErrorCode MassMatrix(const GCAProblem *problem, const GCAMesh *mesh, Twin *twin)
{
  GCASpace space;
  Mat      mass;

  PetscCall(GCAProblemCreateSpace(NULL, problem, mesh, GCA_ROWS, &space));
  PetscCall(GCASpaceCreateMass(PETSC_COMM_SELF, &space, PETSC_DECIDE, &space, PETSC_DECIDE, &mass));
  PetscCall(TwinFromEntries(mass, twin));
  PetscCall(MatDestroy(&mass));
  return GCASpaceDestroy(&space);
}

static const ReferenceKernel YUKAWA = {.name = "yukawa", .wavenumber = 2.5};

static PetscErrorCode Matrices(void)
{
  const struct {
    const char            *name;
    GCAMeshShape           shape;
    PetscInt               resolution;
    const ReferenceKernel *kernel;
  } rows[] = {
    {"a cube", GCA_MESH_CUBE, 2, &GalerkinLaplace},
    {"a square, with two terms and a rim", GCA_MESH_SQUARE, 4, &YUKAWA},
    {"a circle", GCA_MESH_CIRCLE, 10, &GalerkinLaplace},
  };

  for (size_t r = 0; r < PETSC_STATIC_ARRAY_LENGTH(rows); r++) {
    GCAProblem plain = Plain(rows[r].kernel, 'W');
    Twin       of_plain, of_signed;
    GCAMesh   *mesh;

    CheckRow("%s", rows[r].name);
    plain.mass                  = 0.3;
    const GCAProblem with_signs = Signed(plain);

    PetscCall(GCAMeshCreateShape(rows[r].shape, rows[r].resolution, &mesh));
    PetscCall(GalerkinAssemble(&plain, mesh, 1e-6, &of_plain));
    PetscCall(GalerkinAssemble(&with_signs, mesh, 1e-6, &of_signed));
    PetscCall(CheckConjugate(&of_plain, &of_signed));
    PetscCall(MassMatrix(&plain, mesh, &of_plain));
    PetscCall(MassMatrix(&with_signs, mesh, &of_signed));
    PetscCall(CheckConjugate(&of_plain, &of_signed));
    PetscCall(GCAMeshDestroy(&mesh));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode GreenFactors(void)
{
  const GCAProblem problem = Signed(Plain(&YUKAWA, 'W'));
  GCAMesh         *mesh;
  GCASource       *source;

  PetscCall(GalerkinCreateBodies(&mesh));
  PetscCall(GCASourceCreateGalerkin(&problem, mesh, &source));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(GreenBoxCheckBodies(source, side, 1e-6));
  PetscCall(GCASourceDestroy(&source));
  return GCAMeshDestroy(&mesh);
}

static PetscErrorCode One(PETSC_UNUSED const PetscReal x[], PETSC_UNUSED const PetscReal normal[], PetscScalar value[],
                          PETSC_UNUSED void *ctx)
{
  value[0] = 1;
  return PETSC_SUCCESS;
}

/* The function 1 has the signs as its coefficients, and is W's null vector. */
static PetscErrorCode Constant(void)
{
  const GCAProblem problem = Signed(Plain(&GalerkinLaplace, 'W'));
  PetscScalar     *signs;
  PetscReal        distance;
  GCAMesh         *mesh;
  GCASpace         space;
  Vec              u;
  MatNullSpace     null_space;

  PetscCall(GCAMeshCreateShape(GCA_MESH_CUBE, 2, &mesh));
  PetscCall(GCAProblemCreateSpace(NULL, &problem, mesh, GCA_COLS, &space));
  PetscCall(VecCreateSeq(PETSC_COMM_SELF, space.nodes, &u));
  PetscCall(PetscMalloc1(space.nodes, &signs));
  for (PetscInt v = 0; v < space.nodes; v++) signs[v] = VertexSign(v);
  PetscCall(GCASpaceProject(&space, &(GCASurfaceFunction){.at_point = One}, u));
  PetscCall(TwinVecDistance(u, signs, &distance));
  CheckAtMost(distance, PRODUCT_ROUNDING);
  PetscCall(GCASpaceErrorL2(&space, &(GCASurfaceFunction){.at_point = One}, u, &distance, NULL));
  CheckAtMost(distance, PRODUCT_ROUNDING);
  PetscCall(GCAProblemCreateNullSpace(&problem, mesh, NULL, u, &null_space));
  PetscCall(MatNullSpaceRemove(null_space, u));
  PetscCall(VecNorm(u, NORM_2, &distance));
  CheckAtMost(distance, PRODUCT_ROUNDING);
  PetscCall(MatNullSpaceDestroy(&null_space));
  PetscCall(PetscFree(signs));
  PetscCall(VecDestroy(&u));
  PetscCall(GCASpaceDestroy(&space));
  return GCAMeshDestroy(&mesh);
}

static PetscErrorCode Refusals(void)
{
  const GCAProblem        problem   = Signed(Plain(&GalerkinLaplace, 'V'));
  const GCAPotentialForm *potential = GCAPotentialFormAt(MAT_GCA_POTENTIAL_SINGLE);
  const PetscReal         point[3]  = {2, 0, 0};
  const char              message[] = "not offered for the space signed";
  GCAMesh                *mesh;
  GCASource              *source;

  PetscCall(GCAMeshCreateShape(GCA_MESH_CUBE, 1, &mesh));
  CheckFails(GCASourceCreateGalerkin(&problem, mesh, &source), message);
  CheckFails(GCASourceCreatePotential(PETSC_COMM_SELF, &problem, mesh, potential, 1, point, &source), message);
  return GCAMeshDestroy(&mesh);
}

static const CheckCase cases[] = {
  {"W and the mass matrix become S A S", Matrices},
  {"Green factors take the signs", GreenFactors},
  {"projections and null vectors take the signs", Constant},
  {"what cannot apply signs refuses them", Refusals},
};
CHECK_MAIN_WITH(cases, DefineSpace, NULL)
