/* The null spaces of many bodies. ranks: 1 3 */
#include "form/null_space.h"
#include "support/rounding.h"
#include "support/twin.h"

/* So many uneven tetrahedra in a lattice, and then one lone triangle. The bodies' vertices and cells take turns, so
   every process has some of each. */
static PetscErrorCode CreateBodies(PetscInt count, const char options[], Mat *A)
{
  const PetscInt faces[4][3] = {{0, 2, 1}, {0, 1, 3}, {0, 3, 2}, {1, 2, 3}}, lone = 4 * count;
  uint64_t       seed = 1;
  PetscReal     *vertex;
  PetscInt      *cell;

  PetscCall(PetscMalloc2(3 * (lone + 3), &vertex, 3 * (lone + 1), &cell));
  for (PetscInt i = 0; i < lone; i++) {
    const PetscInt body = i % count, k = i / count, place[3] = {body % 5, body / 5 % 5, body / 25};

    for (int d = 0; d < 3; d++) {
      vertex[3 * i + d] = 2 * (PetscReal)place[d] + (k == d + 1) + 0.2 * CheckRandom(&seed);
      cell[3 * i + d]   = faces[k][d] * count + body;
    }
  }
  for (int k = 0; k < 3; k++) {
    for (int d = 0; d < 3; d++) vertex[3 * (lone + k) + d] = (k == d) - 3;
    cell[3 * lone + k] = lone + k;
  }
  PetscCall(CreateFromString(options, A));
  PetscCall(MatGCASetMeshArrays(*A, 3, lone + 3, vertex, lone + 1, cell, NULL));
  PetscCall(Assemble(*A));
  return PetscFree2(vertex, cell);
}

/* What the null space removes is orthogonal to what it leaves, and is annihilated; and CG solves for the rest. */
static PetscErrorCode CheckProjection(Mat A, MatNullSpace null_space, PetscInt count)
{
  Vec         x, kept, image;
  KSP         ksp;
  PC          pc;
  PetscReal   norm, removed, left;
  PetscScalar overlap;

  PetscCall(MatCreateVecs(A, &x, &image));
  PetscCall(VecDuplicate(x, &kept));
  PetscCall(VecSetRandom(x, NULL));
  PetscCall(VecCopy(x, kept));
  PetscCall(MatNullSpaceRemove(null_space, kept));
  PetscCall(VecAXPY(x, -1, kept));
  PetscCall(VecNorm(x, NORM_2, &removed));
  /* Entries that are uniform in [0, 1) have the deviation 0.29, and so has their part along each null vector. */
  Check(removed > 0.29 / 2 * PetscSqrtReal((PetscReal)count));
  PetscCall(VecDot(x, kept, &overlap));
  PetscCall(VecNorm(kept, NORM_2, &left));
  CheckAtMost(PetscAbsScalar(overlap), PRODUCT_ROUNDING * removed * left);
  PetscCall(MatMult(A, x, image));
  PetscCall(VecNorm(image, NORM_2, &norm));
  CheckAtMost(norm, PRODUCT_ROUNDING * removed);

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetTolerances(ksp, 1e-10, 0, PETSC_DEFAULT, 100));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCGCA));
  PetscCall(VecAXPY(x, 1, kept));
  PetscCall(KSPSolve(ksp, x, image));
  PetscCall(MatResidual(A, kept, image, x));
  PetscCall(VecNorm(x, NORM_2, &norm));
  /* The solver's 1e-10 is for the preconditioned residual, and the condition number is below 100. */
  CheckAtMost(norm, 100 * 1e-10 * left);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&kept));
  return VecDestroy(&image);
}

/* Products keep any null space exact, so it is the entries that show whether the vectors are the right ones. */
static PetscErrorCode CheckAgainstEntries(Mat A, const GCANullVectors *vectors)
{
  Twin       exact;
  PetscReal *squares;

  PetscCall(TwinFromEntries(A, &exact));
  PetscCall(PetscCalloc1(vectors->count, &squares));
  Check(vectors->size == exact.rows && vectors->body[exact.rows - 1] == -1);
  for (PetscInt i = 0; i < exact.rows; i++) {
    PetscScalar image = 0;

    for (PetscInt j = 0; j < exact.cols; j++)
      image += *TwinAt(exact, i, j) * vectors->value[j] * (PetscReal)(1 + vectors->body[j] % 3);
    /* Entries are good to far less than the rtol of 1e-4, and a wrong vector leaves about the diagonal entry. */
    CheckAtMost(PetscAbsScalar(image), 1e-4 * PetscAbsScalar(*TwinAt(exact, i, i)));
    if (vectors->body[i] >= 0) squares[vectors->body[i]] += PetscSqr(vectors->value[i]);
  }
  for (PetscInt k = 0; k < vectors->count; k++) CheckAtMost(PetscAbsReal(squares[k] - 1), SumRounding(12));
  PetscCall(PetscFree(squares));
  return TwinDestroy(&exact);
}

static PetscErrorCode CheckBodies(PetscInt count, const char options[])
{
  const GCANullVectors *vectors;
  MatNullSpace          null_space;
  PetscInt              dense;
  PetscBool             passes = PETSC_TRUE;
  Mat                   A;
  Vec                   x;

  CheckRow("%d bodies", (int)count);
  PetscCall(CreateBodies(count, options, &A));
  PetscCall(MatGetNullSpace(A, &null_space));
  PetscCall(GCANullSpaceGetVectors(null_space, &vectors));
  Check(vectors && vectors->count == count);
  PetscCall(MatNullSpaceGetVecs(null_space, NULL, &dense, NULL));
  Check(dense == (count <= 100 ? count : 0)); /* the limit of docs/interface.md */

  if (dense) PetscCall(MatNullSpaceTest(null_space, A, &passes));
  Check(passes);
  PetscCall(CheckAgainstEntries(A, vectors));
  PetscCall(CheckProjection(A, null_space, count));

  /* It outlives the matrix. */
  PetscCall(PetscObjectReference((PetscObject)null_space));
  PetscCall(MatCreateVecs(A, &x, NULL));
  PetscCall(MatDestroy(&A));
  PetscCall(MatNullSpaceRemove(null_space, x));
  PetscCall(VecDestroy(&x));
  return MatNullSpaceDestroy(&null_space);
}

static PetscErrorCode Constants(void)
{
  PetscCall(CheckBodies(100, "-mat_gca_operator hypersingular -mat_gca_rtol 1e-4"));
  return CheckBodies(101, "-mat_gca_operator hypersingular -mat_gca_rtol 1e-4");
}

static PetscErrorCode Normals(void)
{
  return CheckBodies(101, "-mat_gca_kernel stokes -mat_gca_rtol 1e-4");
}

static const CheckCase cases[] = {
  {"the constants of 100 and of 101 bodies", Constants},
  {"the normals of 101 bodies", Normals},
};
CHECK_MAIN(cases)
