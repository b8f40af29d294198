#include "support/reference_vector.h"

double complex ReferenceDecay(const ReferenceKernel *kernel)
{
  return !strcmp(kernel->name, "yukawa")      ? kernel->wavenumber
         : !strcmp(kernel->name, "helmholtz") ? -I * kernel->wavenumber
                                              : 0;
}

int ReferenceBlockSize(const ReferenceKernel *kernel)
{
  return !strcmp(kernel->name, "stokes") || !strcmp(kernel->name, "lame") ? 3 : 1;
}

ReferenceTriangle ReferenceCell(const GCAMesh *mesh, PetscInt cell)
{
  ReferenceTriangle triangle;

  for (int k = 0; k < 9; k++) triangle.corner[k / 3][k % 3] = mesh->vertex[mesh->cell[3 * cell + k / 3]][k % 3];
  return triangle;
}

/* By parts: the single layer of the hat functions' surface curls, and k^2 n(x) . n(y) times that of the hat
   functions. */
static double complex Hypersingular(const ReferenceKernel *kernel, const ReferenceTriangle t[2],
                                    const ReferenceIntegrals *integrals, int i, int j)
{
  const Vector         n[2] = {Spanned(&t[0]), Spanned(&t[1])};
  const double complex k    = ReferenceDecay(kernel);
  double complex       all  = 0;

  for (int ij = 0; ij < 9; ij++) all += integrals->single[ij / 3][ij % 3][0];
  const double curls = Inner(Difference(Corner(&t[0], i + 1), Corner(&t[0], i + 2)),
                             Difference(Corner(&t[1], j + 1), Corner(&t[1], j + 2)));

  return (curls * all + k * k * Inner(n[0], n[1]) * integrals->single[i][j][0]) / (Length(n[0]) * Length(n[1]));
}

/* The matrix holds the rows from first_row on. */
static void Scatter(const GCAMesh *mesh, const ReferenceKernel *kernel, const PetscInt cell[2],
                    const ReferenceIntegrals *integrals, PetscInt first_row, ReferenceMatrix *matrix)
{
  static const int        component[3][3] = {{0, 3, 4}, {3, 1, 5}, {4, 5, 2}};
  const ReferenceTriangle t[2]            = {ReferenceCell(mesh, cell[0]), ReferenceCell(mesh, cell[1])};
  const int               bs              = ReferenceBlockSize(kernel);

  for (int ij = 0; ij < 9; ij++) {
    const int      i = ij / 3, j = ij % 3;
    const PetscInt row = matrix->p1_rows ? mesh->cell[3 * cell[0] + i] : cell[0];
    const PetscInt col = matrix->p1_cols ? mesh->cell[3 * cell[1] + j] : cell[1];

    if (bs * row < first_row || bs * row >= first_row + matrix->rows) continue;
    for (int ab = 0; ab < bs * bs; ab++) {
      double complex value = integrals->single[i][j][component[ab / bs][ab % bs]];

      if (matrix->kind == 'K') value = integrals->at_y[i][j];
      if (matrix->kind == 'A') value = integrals->at_x[i][j];
      if (matrix->kind == 'W') value = Hypersingular(kernel, t, integrals, i, j);
      matrix->values[(size_t)(bs * row - first_row + ab / bs) * matrix->cols + bs * col + ab % bs] +=
        (PetscScalar)value;
    }
  }
}

PetscBool ReferenceAreClose(ReferenceTriangle x, ReferenceTriangle y)
{
  const ReferenceTriangle t[2] = {x, y};
  Vector                  centre[2];
  double                  radius[2] = {0, 0};

  for (int side = 0; side < 2; side++) {
    centre[side] = Mix(1.0 / 3, Mix(1, Corner(&t[side], 0), 1, Corner(&t[side], 1)), 1.0 / 3, Corner(&t[side], 2));
    for (int c = 0; c < 3; c++)
      radius[side] = fmax(radius[side], Length(Difference(Corner(&t[side], c), centre[side])));
  }
  return (PetscBool)(Length(Difference(centre[0], centre[1])) < radius[0] + radius[1] + fmin(radius[0], radius[1]));
}

/* The integrals for the pair, and for the pair exchanged. */
static PetscErrorCode IntegrateBothWays(const ReferenceKernel *kernel, const ReferenceTriangle t[2], PetscBool by_edges,
                                        double accuracy, ReferenceIntegrals both[2])
{
  if (by_edges && ReferenceAreClose(t[0], t[1])) {
    for (int way = 0; way < 2; way++) {
      double single, at_y[3];

      ReferenceByEdges(t[way], t[1 - way], accuracy, &single, at_y);
      both[way] = (ReferenceIntegrals){.single = {{{single}}}, .at_y = {{at_y[0], at_y[1], at_y[2]}}};
    }
    return PETSC_SUCCESS;
  }
  PetscCall(ReferenceByBisection(kernel, t[0], t[1], accuracy, &both[0]));
  for (int i = 0; i < 3; i++)
    for (int j = 0; j < 3; j++) {
      memcpy(both[1].single[j][i], both[0].single[i][j], sizeof(both[0].single[i][j]));
      both[1].at_y[j][i] = both[0].at_x[i][j];
      both[1].at_x[j][i] = both[0].at_y[i][j];
    }
  return PETSC_SUCCESS;
}

PetscBool ReferenceReachesHardMeshes(const ReferenceKernel *kernel, const ReferenceMatrix *matrix)
{
  const PetscBool constant_rows =
    (PetscBool)(!matrix->p1_rows && (matrix->kind == 'K' || (matrix->kind == 'V' && !matrix->p1_cols)));

  return (PetscBool)(!strcmp(kernel->name, "laplace") && (constant_rows || matrix->kind == 'W'));
}

PetscErrorCode ReferenceAssembleRow(const GCAMesh *mesh, const ReferenceKernel *kernel, double accuracy, PetscInt node,
                                    ReferenceMatrix *matrix)
{
  matrix->rows = ReferenceBlockSize(kernel);
  matrix->cols = matrix->rows * (matrix->p1_cols ? mesh->nvertices : mesh->ncells);
  PetscCall(PetscCalloc1((size_t)matrix->rows * matrix->cols, &matrix->values));
  for (PetscInt a = 0; a < mesh->ncells; a++) {
    const PetscInt *corner = mesh->cell + 3 * a;

    if (matrix->p1_rows ? corner[0] != node && corner[1] != node && corner[2] != node : a != node) continue;
    for (PetscInt b = 0; b < mesh->ncells; b++) {
      const ReferenceTriangle t[2] = {ReferenceCell(mesh, a), ReferenceCell(mesh, b)};
      ReferenceIntegrals      both[2];

      PetscCall(IntegrateBothWays(kernel, t, ReferenceReachesHardMeshes(kernel, matrix), accuracy, both));
      Scatter(mesh, kernel, (const PetscInt[]){a, b}, &both[0], node * matrix->rows, matrix);
    }
  }
  return PETSC_SUCCESS;
}

PetscErrorCode ReferenceAssemble(const GCAMesh *mesh, const ReferenceKernel *kernel, double accuracy, int count,
                                 ReferenceMatrix matrices[])
{
  PetscBool by_edges = PETSC_TRUE;

  for (int m = 0; m < count; m++) {
    ReferenceMatrix *matrix = &matrices[m];

    matrix->rows = ReferenceBlockSize(kernel) * (matrix->p1_rows ? mesh->nvertices : mesh->ncells);
    matrix->cols = ReferenceBlockSize(kernel) * (matrix->p1_cols ? mesh->nvertices : mesh->ncells);
    PetscCall(PetscCalloc1((size_t)matrix->rows * matrix->cols, &matrix->values));
    if (!ReferenceReachesHardMeshes(kernel, matrix)) by_edges = PETSC_FALSE;
  }
  for (PetscInt a = 0; a < mesh->ncells; a++)
    for (PetscInt b = 0; b <= a; b++) {
      const ReferenceTriangle t[2]        = {ReferenceCell(mesh, a), ReferenceCell(mesh, b)};
      const PetscInt          cells[2][2] = {{a, b}, {b, a}};
      ReferenceIntegrals      both[2];

      PetscCall(IntegrateBothWays(kernel, t, by_edges, accuracy, both));
      for (int k = 0; k < count * (a == b ? 1 : 2); k++)
        Scatter(mesh, kernel, cells[k / count], &both[k / count], 0, &matrices[k % count]);
    }
  return PETSC_SUCCESS;
}
