/* MatGCACreateTrace() and MatGCACreateFaceSF(), against the coordinates of nodes and faces. ranks: 1 3 */
#include "../../examples/common/box.h"
#include "support/matrices.h"
#include "support/rounding.h"
#include <petscsf.h>

enum {
  FLOOR = 7, /* the label of the faces at the low end of the last axis */
  WALLS = 9
};

/* A coordinate is a sum of a few terms, and so are a weight and a value. All are below 10. */
#define VALUE_ROUNDING (10 * SumRounding(20))

static PetscErrorCode GetCentroid(DM dm, PetscInt point, PetscReal centroid[3])
{
  PetscScalar *x = NULL;
  PetscInt     dim, count;
  DM           of_coordinates;
  Vec          coordinates;

  PetscCall(DMGetCoordinateDim(dm, &dim));
  PetscCall(DMGetCoordinateDM(dm, &of_coordinates));
  PetscCall(DMGetCoordinatesLocal(dm, &coordinates));
  PetscCall(DMPlexVecGetClosure(of_coordinates, NULL, coordinates, point, &count, &x));
  centroid[0] = centroid[1] = centroid[2] = 0;
  for (PetscInt i = 0; i < count; i++) centroid[i % dim] += PetscRealPart(x[i]) * dim / count;
  return DMPlexVecRestoreClosure(of_coordinates, NULL, coordinates, point, &count, &x);
}

/* Labels the boundary's faces with their closures, and then bends all but the floor. */
static PetscErrorCode LabelAndBend(DM dm)
{
  PetscScalar *x;
  PetscReal    centroid[3];
  PetscInt     dim, start, end, ncells, size;
  DMLabel      label;
  Vec          coordinates;

  PetscCall(DMGetDimension(dm, &dim));
  PetscCall(DMCreateLabel(dm, "Face Sets"));
  PetscCall(DMGetLabel(dm, "Face Sets", &label));
  PetscCall(DMPlexGetHeightStratum(dm, 1, &start, &end));
  for (PetscInt face = start; face < end; face++) {
    PetscCall(DMPlexGetSupportSize(dm, face, &ncells));
    PetscCall(GetCentroid(dm, face, centroid));
    if (ncells == 1) PetscCall(DMLabelSetValue(label, face, centroid[dim - 1] == 0 ? FLOOR : WALLS));
  }
  PetscCall(DMPlexLabelComplete(dm, label));
  PetscCall(DMGetCoordinatesLocal(dm, &coordinates));
  PetscCall(VecGetLocalSize(coordinates, &size));
  PetscCall(VecGetArray(coordinates, &x));
  for (PetscInt i = 0; i < size; i += dim) x[i + dim - 1] *= 1 + 0.3 * PetscSinScalar(3 * x[i] + x[i + 1]);
  return VecRestoreArray(coordinates, &x);
}

/* The options may describe one of PETSc's own meshes, with dim 0, and say how to distribute it. */
static PetscErrorCode CreateDM(PetscInt dim, const char description[], DM *dm)
{
  PetscOptions options;

  PetscCall(PushOptions("-petscpartitioner_type simple", &options));
  PetscCall(PetscOptionsInsertString(options, description));
  if (dim) PetscCall(CreateSimplexBox(PETSC_COMM_WORLD, dim, (PetscInt[]){3, 2, 2}, 0.3, dm));
  else PetscCall(DMPlexCreate(PETSC_COMM_WORLD, dm));
  if (dim) PetscCall(LabelAndBend(*dm));
  PetscCall(DMSetFromOptions(*dm));
  return PopOptions(&options);
}

static PetscErrorCode AddField(DM dm, PetscBool simplex, PetscInt degree, PetscInt components)
{
  PetscInt dim;
  PetscFE  fe;

  PetscCall(DMGetDimension(dm, &dim));
  PetscCall(PetscFECreateLagrange(PETSC_COMM_SELF, dim, components, simplex, degree, 1, &fe));
  PetscCall(DMAddField(dm, NULL, (PetscObject)fe));
  return PetscFEDestroy(&fe);
}

static PetscErrorCode CreateOn(DM dm, const char options[], Mat *A)
{
  PetscCall(CreateFromString(options, A));
  return MatGCASetMeshDM(*A, dm);
}

/* It tells any two vertices, and any two components, apart. */
static PetscReal Linear(const PetscReal x[3], PetscInt component)
{
  return 1 + component + x[0] + PETSC_PI * x[1] - PETSC_SQRT2 * x[2];
}

/* The field is Linear() at the vertices, and all else is huge. */
static PetscErrorCode CreateFunction(DM dm, PetscInt field, Vec *u)
{
  PetscSection section;
  PetscScalar *entry;
  PetscReal    x[3];
  PetscInt     start, end, count, offset, nfields;
  Vec          local;

  PetscCall(DMGetLocalSection(dm, &section));
  PetscCall(PetscSectionGetNumFields(section, &nfields));
  if (nfields) PetscCall(PetscSectionGetField(section, field, &section));
  PetscCall(DMCreateLocalVector(dm, &local));
  PetscCall(VecSet(local, 1e9));
  PetscCall(VecGetArray(local, &entry));
  PetscCall(DMPlexGetDepthStratum(dm, 0, &start, &end));
  for (PetscInt v = start; v < end; v++) {
    PetscCall(GetCentroid(dm, v, x));
    PetscCall(PetscSectionGetDof(section, v, &count));
    PetscCall(PetscSectionGetOffset(section, v, &offset));
    for (PetscInt c = 0; c < count; c++) entry[offset + c] = Linear(x, c);
  }
  PetscCall(VecRestoreArray(local, &entry));
  PetscCall(DMCreateGlobalVector(dm, u));
  PetscCall(DMLocalToGlobal(dm, local, INSERT_VALUES, *u));
  return VecDestroy(&local);
}

typedef PetscReal Expected(const PetscReal x[3], PetscInt component);

/* The trace on the columns, with weights that are not negative. */
static PetscErrorCode CheckTrace(DM dm, PetscInt field, const char options[], Expected *expected)
{
  const PetscScalar *points, *values;
  PetscInt           dim, ncoordinates, nvalues;
  PetscReal          largest_row;
  Mat                A, T;
  Vec                u, trace, coordinates;

  CheckRow("%s", options);
  PetscCall(CreateOn(dm, options, &A));
  PetscCall(MatGCACreateTrace(A, MAT_GCA_COLS, dm, field, &T));
  PetscCall(MatNorm(T, NORM_INFINITY, &largest_row));
  CheckAtMost(largest_row, 1 + VALUE_ROUNDING);
  PetscCall(CreateFunction(dm, field, &u));
  PetscCall(MatCreateVecs(A, &trace, NULL));
  PetscCall(MatMult(T, u, trace));
  PetscCall(MatGCACreateCoordinates(A, MAT_GCA_COLS, &coordinates));
  PetscCall(VecGetBlockSize(coordinates, &dim));
  PetscCall(VecGetLocalSize(coordinates, &ncoordinates));
  PetscCall(VecGetLocalSize(trace, &nvalues));
  PetscCall(VecGetArrayRead(coordinates, &points));
  PetscCall(VecGetArrayRead(trace, &values));
  for (PetscInt i = 0; i < nvalues; i++) {
    const PetscInt bs   = nvalues * dim / ncoordinates;
    PetscReal      x[3] = {0};

    for (PetscInt d = 0; d < dim; d++) x[d] = PetscRealPart(points[i / bs * dim + d]);
    CheckAtMost(PetscAbsScalar(values[i] - expected(x, i % bs)), VALUE_ROUNDING);
  }
  PetscCall(VecRestoreArrayRead(coordinates, &points));
  PetscCall(VecRestoreArrayRead(trace, &values));
  PetscCall(VecDestroy(&coordinates));
  PetscCall(VecDestroy(&trace));
  PetscCall(VecDestroy(&u));
  PetscCall(MatDestroy(&T));
  return MatDestroy(&A);
}

#define P1 "-mat_gca_col_space p1 "

static const char *const distributions[] = {"", "-dm_distribute 0", "-dm_distribute_overlap 1",
                                            "-dm_distribute_overlap 2 -dm_refine 1"};

static PetscErrorCode Traces(void)
{
  static const char *const sides[] = {P1, P1 "-mat_gca_refine 2", "-mat_gca_col_space dp1",
                                      P1 "-mat_gca_mesh_labels 9 -mat_gca_refine 1",
                                      P1 "-mat_gca_col_labels 9 -mat_gca_col_rim 0 -mat_gca_refine 1"};
  DM                       dm;

  for (PetscInt dim = 2; dim <= 3; dim++)
    for (size_t d = 0; d < PETSC_STATIC_ARRAY_LENGTH(distributions); d++) {
      CheckRow("%" PetscInt_FMT "D %s", dim, distributions[d]);
      PetscCall(CreateDM(dim, distributions[d], &dm));
      PetscCall(AddField(dm, PETSC_TRUE, 1, 1));
      PetscCall(DMCreateDS(dm));
      for (size_t s = 0; s < PETSC_STATIC_ARRAY_LENGTH(sides); s++) PetscCall(CheckTrace(dm, 0, sides[s], Linear));
      PetscCall(DMDestroy(&dm));
    }
  PetscCall(CreateDM(0, "-dm_plex_simplex 0 -dm_plex_box_faces 2,1", &dm)); /* quadrilaterals in the plane */
  PetscCall(AddField(dm, PETSC_FALSE, 1, 1));
  PetscCall(DMCreateDS(dm));
  PetscCall(CheckTrace(dm, 0, P1, Linear));
  return DMDestroy(&dm);
}

/* With a section of one's own, a mesh needs no faces. */
static PetscErrorCode WithoutFaces(void)
{
  PetscSection section;
  PetscInt     start, end;
  PetscSF      sf;
  DM           dm;
  Mat          A;

  PetscCall(CreateDM(0, "-dm_plex_dim 3 -dm_plex_shape doublet -dm_plex_interpolate 0", &dm));
  PetscCall(PetscSectionCreate(PETSC_COMM_WORLD, &section));
  PetscCall(DMPlexGetChart(dm, &start, &end));
  PetscCall(PetscSectionSetChart(section, start, end));
  PetscCall(DMPlexGetDepthStratum(dm, 0, &start, &end));
  for (PetscInt v = start; v < end; v++) PetscCall(PetscSectionSetDof(section, v, 1));
  PetscCall(PetscSectionSetUp(section));
  PetscCall(DMSetLocalSection(dm, section));
  PetscCall(PetscSectionDestroy(&section));
  PetscCall(CheckTrace(dm, 0, P1 "-mat_gca_refine 1", Linear));
  PetscCall(CreateOn(dm, "", &A));
  CheckFails(MatGCACreateFaceSF(A, MAT_GCA_ROWS, dm, &sf), "DMPlexInterpolate");
  PetscCall(MatDestroy(&A));
  return DMDestroy(&dm);
}

static PetscReal SlidingOnFloor(const PetscReal x[3], PetscInt component)
{
  return x[2] == 0 && component == 1 ? 0 : Linear(x, component);
}

static PetscReal ZeroOnFloor(const PetscReal x[3], PetscInt component)
{
  return x[2] == 0 ? 0 : Linear(x, component);
}

/* A quadratic field, a vector with one component held on the floor, and a scalar. */
static PetscErrorCode Fields(void)
{
  DMLabel label;
  DM      dm;

  for (size_t d = 0; d < PETSC_STATIC_ARRAY_LENGTH(distributions); d++) {
    CheckRow("%s", distributions[d]);
    PetscCall(CreateDM(3, distributions[d], &dm));
    PetscCall(AddField(dm, PETSC_TRUE, 2, 1));
    PetscCall(AddField(dm, PETSC_TRUE, 1, 3));
    PetscCall(AddField(dm, PETSC_TRUE, 1, 1));
    PetscCall(DMCreateDS(dm));
    PetscCall(DMGetLabel(dm, "Face Sets", &label));
    PetscCall(DMAddBoundary(dm, DM_BC_ESSENTIAL, "floor", label, 1, (PetscInt[]){FLOOR}, 1, 1, (PetscInt[]){1}, NULL,
                            NULL, NULL, NULL));
    PetscCall(CheckTrace(dm, 1, P1 "-mat_gca_kernel lame", SlidingOnFloor));
    PetscCall(CheckTrace(dm, 2, P1, Linear));
    PetscCall(CheckTrace(dm, 2, "-mat_gca_operator hypersingular -mat_gca_mesh_labels 9", ZeroOnFloor));
    PetscCall(DMDestroy(&dm));
  }
  return PETSC_SUCCESS;
}

/* Adds up the cells' areas and first moments on their faces. Each owned face of the label must get its own, and no
   other point anything. */
static PetscErrorCode CheckFaces(DM dm, const char options[], PetscInt label)
{
  const PetscScalar *x, *area;
  const PetscInt    *leaves;
  PetscReal(*of_cell)[4], (*of_point)[4];
  PetscReal    measure, centroid[3];
  PetscInt     dim, npoints, ncells, nroots, nleaves, start, end, value, place;
  MPI_Datatype four;
  PetscSF      sf, shared;
  Mat          A, M;
  Vec          centroids, areas;

  CheckRow("%s", options);
  PetscCall(DMGetDimension(dm, &dim));
  PetscCall(CreateOn(dm, options, &A));
  PetscCall(MatGCACreateFaceSF(A, MAT_GCA_ROWS, dm, &sf));
  PetscCall(PetscSFGetGraph(sf, &npoints, &ncells, NULL, NULL));
  PetscCall(MatGCACreateCoordinates(A, MAT_GCA_ROWS, &centroids));
  PetscCall(MatGCACreateMassMatrix(A, &M));
  PetscCall(MatCreateVecs(M, NULL, &areas));
  PetscCall(MatGetRowSum(M, areas));
  PetscCall(PetscCalloc2(ncells, &of_cell, npoints, &of_point));
  PetscCall(VecGetArrayRead(centroids, &x));
  PetscCall(VecGetArrayRead(areas, &area));
  for (PetscInt c = 0; c < ncells; c++) {
    of_cell[c][3] = PetscRealPart(area[c]);
    for (PetscInt d = 0; d < dim; d++) of_cell[c][d] = PetscRealPart(area[c] * x[dim * c + d]);
  }
  PetscCall(VecRestoreArrayRead(centroids, &x));
  PetscCall(VecRestoreArrayRead(areas, &area));
  PetscCallMPI(MPI_Type_contiguous(4, MPIU_REAL, &four));
  PetscCallMPI(MPI_Type_commit(&four));
  PetscCall(PetscSFReduceBegin(sf, four, of_cell, of_point, MPI_SUM));
  PetscCall(PetscSFReduceEnd(sf, four, of_cell, of_point, MPI_SUM));
  PetscCall(PetscSFDestroy(&sf));
  PetscCallMPI(MPI_Type_free(&four));

  PetscCall(DMGetPointSF(dm, &shared));
  PetscCall(PetscSFGetGraph(shared, &nroots, &nleaves, &leaves, NULL));
  PetscCall(DMPlexGetHeightStratum(dm, 1, &start, &end));
  for (PetscInt p = 0; p < npoints; p++) {
    PetscCall(DMGetLabelValue(dm, "Face Sets", p, &value));
    for (place = 0; place < nleaves && (leaves ? leaves[place] : place) != p;) place++;
    if (p < start || p >= end || place < nleaves || value < 0 || (label && value != label)) {
      Check(of_point[p][3] == 0);
      continue;
    }
    PetscCall(DMPlexComputeCellGeometryFVM(dm, p, &measure, NULL, NULL));
    PetscCall(GetCentroid(dm, p, centroid));
    CheckAtMost(fabs(of_point[p][3] - measure), VALUE_ROUNDING);
    for (PetscInt d = 0; d < dim; d++) CheckAtMost(fabs(of_point[p][d] - measure * centroid[d]), VALUE_ROUNDING);
  }
  PetscCall(PetscFree2(of_cell, of_point));
  PetscCall(VecDestroy(&centroids));
  PetscCall(VecDestroy(&areas));
  PetscCall(MatDestroy(&M));
  return MatDestroy(&A);
}

#define HEXAHEDRA "-dm_plex_dim 3 -dm_plex_simplex 0 -dm_plex_box_faces 2,2,1"

static PetscErrorCode Faces(void)
{
  DM dm;

  for (PetscInt dim = 2; dim <= 3; dim++)
    for (size_t d = 0; d < PETSC_STATIC_ARRAY_LENGTH(distributions); d++) {
      CheckRow("%" PetscInt_FMT "D %s", dim, distributions[d]);
      PetscCall(CreateDM(dim, distributions[d], &dm));
      PetscCall(CheckFaces(dm, "", 0));
      PetscCall(CheckFaces(dm, "-mat_gca_mesh_labels 7 -mat_gca_refine 1", FLOOR));
      PetscCall(CheckFaces(dm, "-mat_gca_row_labels 9 -mat_gca_refine 1", WALLS));
      PetscCall(DMDestroy(&dm));
    }
  PetscCall(CreateDM(0, HEXAHEDRA " -dm_distribute_overlap 1", &dm));
  PetscCall(CheckFaces(dm, "-mat_gca_refine 1", 0));
  return DMDestroy(&dm);
}

static PetscErrorCode Refusals(void)
{
  PetscSF sf;
  DM      dm, other;
  Mat     A, T;

  PetscCall(CreateDM(3, "", &dm));
  PetscCall(CreateOn(dm, P1, &A));
  CheckFails(MatGCACreateTrace(A, MAT_GCA_COLS, dm, 0, &T), "has no unknowns");
  PetscCall(DMDestroy(&dm));
  PetscCall(CreateDM(3, "-dm_distribute_overlap 1", &dm));
  PetscCall(AddField(dm, PETSC_TRUE, 2, 1));
  PetscCall(AddField(dm, PETSC_TRUE, 1, 3));
  PetscCall(AddField(dm, PETSC_TRUE, 0, 1));
  PetscCall(DMCreateDS(dm));
  CheckFails(MatGCACreateTrace(A, MAT_GCA_COLS, dm, 0, &T), "degree 1");
  CheckFails(MatGCACreateTrace(A, MAT_GCA_COLS, dm, 1, &T), "3 unknowns at a vertex");
  CheckFails(MatGCACreateTrace(A, MAT_GCA_COLS, dm, 2, &T), "0 unknowns at a vertex");
  CheckFails(MatGCACreateTrace(A, MAT_GCA_COLS, dm, 3, &T), "no field 3");
  CheckFails(MatGCACreateTrace(A, MAT_GCA_ROWS, dm, 0, &T), "Choose p1");
  CheckFails(MatGCACreateFaceSF(A, MAT_GCA_COLS, dm, &sf), "Choose p0");
  PetscCall(DMPlexCreateBasisRotation(dm, 1, 0, 0));
  CheckFails(MatGCACreateTrace(A, MAT_GCA_COLS, dm, 1, &T), "rotated basis");
  PetscCall(CreateDM(2, "", &other));
  CheckFails(MatGCACreateFaceSF(A, MAT_GCA_ROWS, other, &sf), "must be the volume");
  PetscCall(DMDestroy(&other));
  PetscCall(CreateDM(3, "-dm_refine 1", &other));
  CheckFails(MatGCACreateFaceSF(A, MAT_GCA_ROWS, other, &sf), "exactly one face");
  PetscCall(DMDestroy(&other));
  PetscCall(CreateDM(0, HEXAHEDRA, &other));
  PetscCall(AddField(other, PETSC_FALSE, 1, 1));
  PetscCall(DMCreateDS(other));
  PetscCall(MatGCASetMeshDM(A, other));
  CheckFails(MatGCACreateTrace(A, MAT_GCA_COLS, other, 0, &T), "with tetrahedra");
  Check(!T && !sf);
  PetscCall(DMDestroy(&other));
  PetscCall(MatDestroy(&A));
  return DMDestroy(&dm);
}

static const CheckCase cases[] = {
  {"traces", Traces}, {"without faces", WithoutFaces}, {"fields", Fields}, {"faces", Faces}, {"refusals", Refusals}};
CHECK_MAIN(cases)
