static const char help[] =
  "Solves Laplace's equation in a body, with a value or a flux on each label, and prints each label's total flux.\n"
  "A flux is the conductivity times the outward derivative: the current or heat that flows in.\n"
  "  -mat_gca_mesh FILE         the body's whole boundary, a surface or a plane curve\n"
  "  -value LABEL=U,...         potentials or temperatures. A label is a name, a number, or * for all others\n"
  "  -flux LABEL=Q,...          fluxes per area; 0 insulates\n"
  "  -total_flux LABEL=Q,...    the same, spread evenly over the label\n"
  "  -conductivity 1            in the mesh's unit of length\n"
  "  -exterior                  solve around the body, and in its cavities\n"
  "  -output FILE.vtu           write the value and the flux, for ParaView\n"
  "  -csv FILE                  write the table\n"
  "Example: gca-mixed -mat_gca_mesh part.msh -value left=1,right=0 -flux '*=0' -conductivity 5.8e7\n";

#include "checks.h"
#include "common/calderon.h"
#include "common/conditions.h"
#include "common/mixed.h"

enum {
  VALUE,
  FLUX,
  TOTAL_FLUX,
  KINDS
};
static const char *const options[KINDS] = {"-value", "-flux", "-total_flux"};

/* The table has a row for each label. */
enum {
  AREA,
  MEAN_VALUE,
  INFLOW,
  COLUMNS
};
typedef PetscReal Row[COLUMNS];

/* Sets a column to the sums of a vector on the cells over each label. */
static PetscErrorCode SumOverLabels(const Conditions *labels, Vec on_cells, int column, Row table[])
{
  const PetscScalar *entry;
  PetscReal         *sum;
  PetscInt           first, end;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc1(labels->count, &sum));
  PetscCall(VecGetOwnershipRange(on_cells, &first, &end));
  PetscCall(VecGetArrayRead(on_cells, &entry));
  for (PetscInt c = first; c < end; c++) sum[labels->place[c]] += PetscRealPart(entry[c - first]);
  PetscCall(VecRestoreArrayRead(on_cells, &entry));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sum, (PetscMPIInt)labels->count, MPIU_REAL, MPI_SUM, PETSC_COMM_WORLD));
  for (PetscInt l = 0; l < labels->count; l++) table[l][column] = sum[l];
  PetscCall(PetscFree(sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFluxes(const Conditions *labels, Row table[], PetscReal conductivity, Vec flux)
{
  PetscScalar *q;
  PetscInt     first, end;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(flux, &first, &end));
  PetscCall(VecGetArrayWrite(flux, &q));
  for (PetscInt c = first; c < end; c++) {
    const Condition *given = &labels->of_label[labels->place[c]];

    q[c - first] = given->amount / conductivity;
    if (given->kind == TOTAL_FLUX) q[c - first] /= table[labels->place[c]][AREA];
  }
  PetscCall(VecRestoreArrayWrite(flux, &q));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A vertex between different values lies midway. Where they meet along an edge, or on a curve at all, the true flux
   from one to the other is infinite: shorted is then one of those labels, and otherwise NULL. */
static PetscErrorCode SetValues(Mat A, const Conditions *labels, const PetscBool has_value[], Vec value,
                                const char **shorted)
{
  const PetscInt *corner;
  PetscReal      *least, *most;
  PetscScalar    *u;
  PetscInt        dim, nvertices, ncells, first, end;

  PetscFunctionBeginUser;
  PetscCall(MatGCAGetMesh(A, &dim, &nvertices, NULL, &ncells, &corner));
  PetscCall(PetscMalloc2(nvertices, &least, nvertices, &most));
  for (PetscInt v = 0; v < nvertices; v++) {
    least[v] = PETSC_MAX_REAL;
    most[v]  = -PETSC_MAX_REAL;
  }
  for (PetscInt k = 0; k < dim * ncells; k++) {
    const PetscReal given = labels->of_label[labels->place[k / dim]].amount;

    if (!has_value[k / dim]) continue;
    least[corner[k]] = PetscMin(least[corner[k]], given);
    most[corner[k]]  = PetscMax(most[corner[k]], given);
  }
  *shorted = NULL;
  for (PetscInt c = 0; c < ncells && !*shorted; c++) {
    PetscInt disputed = 0;

    for (PetscInt k = dim * c; k < dim * (c + 1); k++) disputed += least[corner[k]] < most[corner[k]];
    if (has_value[c] && disputed >= dim - 1) *shorted = labels->of_label[labels->place[c]].name;
  }
  PetscCall(VecGetOwnershipRange(value, &first, &end));
  PetscCall(VecGetArrayWrite(value, &u));
  for (PetscInt v = first; v < end; v++) u[v - first] = (least[v] + most[v]) / 2;
  PetscCall(VecRestoreArrayWrite(value, &u));
  PetscCall(PetscFree2(least, most));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the flux multiplied by the conductivity. */
static PetscErrorCode Solve(MixedProblem *problem, const Conditions *labels, PetscReal conductivity, Row table[],
                            const char **shorted)
{
  PetscBool *has_value;
  PetscInt   ncells;
  Mat        M;
  Vec        area, integrals;

  PetscFunctionBeginUser;
  PetscCall(MatGCACreateMassMatrix(problem->model, &M));
  PetscCall(MatCreateVecs(M, &problem->value, &problem->flux));
  PetscCall(VecDuplicate(problem->flux, &area));
  PetscCall(VecDuplicate(problem->flux, &integrals));
  PetscCall(MatGetRowSum(M, area));
  PetscCall(SumOverLabels(labels, area, AREA, table));
  PetscCall(VecGetSize(area, &ncells));
  PetscCall(PetscMalloc1(ncells, &has_value));
  for (PetscInt c = 0; c < ncells; c++) has_value[c] = labels->of_label[labels->place[c]].kind == VALUE;
  problem->has_value = has_value;
  PetscCall(SetFluxes(labels, table, conductivity, problem->flux));
  PetscCall(SetValues(problem->model, labels, has_value, problem->value, shorted));

  PetscCall(SolveMixedProblem(problem));

  PetscCall(VecScale(problem->flux, conductivity));
  PetscCall(VecPointwiseMult(integrals, area, problem->flux));
  PetscCall(SumOverLabels(labels, integrals, INFLOW, table));
  PetscCall(MatMult(M, problem->value, integrals));
  PetscCall(SumOverLabels(labels, integrals, MEAN_VALUE, table));
  for (PetscInt l = 0; l < labels->count; l++) {
    const Condition *given = &labels->of_label[l];

    table[l][MEAN_VALUE] = given->kind == VALUE ? given->amount : table[l][MEAN_VALUE] / table[l][AREA];
    if (given->kind != VALUE && given->amount == 0) table[l][INFLOW] = 0;
  }
  PetscCall(PetscFree(has_value));
  PetscCall(VecDestroy(&area));
  PetscCall(VecDestroy(&integrals));
  PetscCall(MatDestroy(&M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A terminal is all labels with one value, or one label with a flux other than 0. Infinity may have the value 0. Gives
   the resistance if there are two terminals and something flows, and otherwise 0. */
static PetscReal Resistance(const Conditions *labels, Row table[], PetscBool with_infinity)
{
  PetscReal value[2] = {0, 0};
  PetscReal inflow   = 0; /* at the second terminal */
  int       count    = with_infinity ? 1 : 0;

  for (PetscInt l = 0; l < labels->count; l++) {
    int terminal = 0;

    if (labels->of_label[l].kind != VALUE && labels->of_label[l].amount == 0) continue;
    while (terminal < count && value[terminal] != table[l][MEAN_VALUE]) terminal++;
    if (terminal == 2) return 0;
    count           = PetscMax(count, terminal + 1);
    value[terminal] = table[l][MEAN_VALUE];
    if (terminal == 1) inflow += table[l][INFLOW];
  }
  return inflow != 0 ? (value[1] - value[0]) / inflow : 0;
}

static PetscErrorCode Report(const MixedProblem *problem, const Conditions *labels, Row table[], const char shorted[])
{
  char         path[PETSC_MAX_PATH_LEN];
  const char **names;
  PetscInt     dim, ncells;
  PetscBool    given;

  PetscFunctionBeginUser;
  PetscCall(MatGCAGetMesh(problem->model, &dim, NULL, NULL, &ncells, NULL));
  const char *const headings[] = {"label", dim == 3 ? "area" : "length", "mean value", "total flux"};
  const PetscReal   resistance = Resistance(labels, table, dim == 3 && problem->domain == MAT_GCA_DOMAIN_EXTERIOR);

  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " %s, %" PetscInt_FMT " iterations\n%13s %13s %13s  %s\n",
                        ncells, dim == 3 ? "triangles" : "segments", problem->iterations, headings[1 + AREA],
                        headings[1 + MEAN_VALUE], headings[1 + INFLOW], headings[0]));
  PetscCall(PetscMalloc1(labels->count, &names));
  for (PetscInt l = 0; l < labels->count; l++) {
    names[l] = labels->of_label[l].name;
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%13.5e %13.5e %13.5e  %s\n", (double)table[l][AREA],
                          (double)table[l][MEAN_VALUE], (double)table[l][INFLOW], names[l]));
  }
  if (shorted)
    PetscCall(PetscFPrintf(PETSC_COMM_WORLD, PETSC_STDERR,
                           "petsc-gca warning: the label %s touches one with another value. The true flux between them "
                           "is infinite, so their totals grow as the mesh is refined. All else converges. For a "
                           "resistance, leave an insulated strip between them.\n",
                           shorted));
  else if (resistance != 0) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "resistance %.5e\n", (double)resistance));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-csv", path, sizeof(path), &given));
  if (given) PetscCall(PetscGCAWriteCSV(PETSC_COMM_WORLD, path, labels->count, COLUMNS, headings, names, table[0]));
  PetscCall(PetscFree(names));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-output", path, sizeof(path), &given));
  if (given)
    PetscCall(MatGCAWriteVTU(problem->model, path, 2, (const char *[]){"value", "flux"},
                             (Vec[]){problem->value, problem->flux},
                             (MatGCASpace[]){MAT_GCA_SPACE_P1, MAT_GCA_SPACE_P0}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(void)
{
  MixedProblem problem      = {0};
  PetscReal    conductivity = 1;
  PetscBool    exterior     = PETSC_FALSE;
  Conditions   labels;
  const char  *shorted = NULL;
  Row         *table;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-conductivity", &conductivity, NULL));
  PetscCheck(conductivity > 0 && isfinite(conductivity), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-conductivity must be a positive number");
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-exterior", &exterior, NULL));
  problem.domain = exterior ? MAT_GCA_DOMAIN_EXTERIOR : MAT_GCA_DOMAIN_INTERIOR;
  PetscCall(CheckOutput("-csv"));
  PetscCall(CheckOutput("-output"));
  PetscCall(MatCreate(PETSC_COMM_WORLD, &problem.model));
  PetscCall(MatSetType(problem.model, MATGCA));
  PetscCall(SetEquationAndOptions(problem.model, MAT_GCA_KERNEL_LAPLACE, MAT_GCA_OPERATOR_SINGLE));
  PetscCall(SetUpCalderonModel(problem.model));
  PetscCall(ReadConditions(problem.model, KINDS, options, &labels));
  PetscCall(PetscMalloc1(labels.count, &table));
  PetscCall(Solve(&problem, &labels, conductivity, table, &shorted));
  PetscCall(Report(&problem, &labels, table, shorted));

  PetscCall(PetscFree(table));
  PetscCall(DestroyConditions(&labels));
  PetscCall(VecDestroy(&problem.value));
  PetscCall(VecDestroy(&problem.flux));
  PetscCall(MatDestroy(&problem.model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return PetscGCARunProgram(argc, argv, help, Run);
}
