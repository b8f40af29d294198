static const char help[] = "The resistance matrix of a rigid body in Stokes flow: "
                           "the force and torque that move it at unit speed or unit rate of turn.\n"
                           "  -mat_gca_mesh FILE   the body's surface\n"
                           "  -mat_gca_mu MU       the viscosity, by default 1\n"
                           "  -centre X,Y,Z        of turns and torques, by default the origin\n"
                           "  -csv FILE            writes the matrix\n"
                           "  -output FILE.vtu     writes the force on the fluid, per area, for each motion\n"
                           "For example: gca-drag -mat_gca_mesh part.stl -mat_gca_mu 1e-3 -csv drag.csv\n";

#include "checks.h"
#include "digits.h"

/* The relative error that a resistance may have. */
static const PetscReal goal = 1e-4;
/* The defaults for the matrix and for the solver, which meet the goal unless the body has a narrow gap. */
static const PetscReal tolerance        = 1e-5;
static const PetscReal solver_tolerance = 1e-7;

enum {
  MOTIONS = 6 /* along each axis, and around it */
};

static const char *const motions[] = {"move_x", "move_y", "move_z", "turn_x", "turn_y", "turn_z"};
static const char *const loads[]   = {"force_x", "force_y", "force_z", "torque_x", "torque_y", "torque_z"};

typedef struct {
  int       number;
  PetscReal centre[3];
} Motion;

static PetscErrorCode Velocity(const PetscReal x[3], PETSC_UNUSED const PetscReal normal[3], PetscScalar u[], void *ctx)
{
  const Motion *motion = (const Motion *)ctx;
  const int     a      = motion->number % 3;
  const int     b      = (a + 1) % 3;
  const int     c      = (a + 2) % 3;
  const int     turns  = motion->number / 3;

  u[a] = turns ? 0 : 1;
  u[b] = turns ? motion->centre[c] - x[c] : 0;
  u[c] = turns ? x[b] - motion->centre[b] : 0;
  return PETSC_SUCCESS;
}

static PetscErrorCode Report(Mat V, const Systems *systems)
{
  const char *headings[1 + MOTIONS] = {""};
  char        path[PETSC_MAX_PATH_LEN];
  PetscReal   resistance[MOTIONS * MOTIONS];
  PetscBool   given;

  PetscFunctionBeginUser;
  PetscCall(ComputeResponses(systems, resistance));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%8s", ""));
  for (int j = 0; j < MOTIONS; j++) {
    headings[j + 1] = motions[j];
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, " %13s", motions[j]));
  }
  for (int i = 0; i < MOTIONS; i++) {
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\n%-8s", loads[i]));
    for (int j = 0; j < MOTIONS; j++) PetscCall(PetscPrintf(PETSC_COMM_WORLD, " %13.5e", resistance[MOTIONS * i + j]));
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\n"));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-csv", path, sizeof(path), &given));
  if (given) PetscCall(PetscGCAWriteCSV(PETSC_COMM_WORLD, path, MOTIONS, MOTIONS, headings, loads, resistance));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-output", path, sizeof(path), &given));
  if (given) PetscCall(MatGCAWriteVTU(V, path, MOTIONS, motions, systems->x, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* V t = u for each rigid motion u. The integrals of t against the motions are the forces and torques. */
static PetscErrorCode Run(void)
{
  Motion    motion = {0, {0, 0, 0}};
  PetscInt  count  = 3;
  PetscBool given, again;
  Mat       V;
  KSP       ksp;
  Systems   systems;
  Digits    digits;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetRealArray(NULL, NULL, "-centre", motion.centre, &count, &given));
  PetscCheck(!given || count == 3, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-centre takes three numbers, as in -centre 0,0,1");
  PetscCall(CheckOutput("-csv"));
  PetscCall(CheckOutput("-output"));
  PetscCall(MatCreate(PETSC_COMM_WORLD, &V));
  PetscCall(MatSetType(V, MATGCA));
  PetscCall(MatGCASetTolerance(V, tolerance));
  PetscCall(SetEquationAndOptions(V, MAT_GCA_KERNEL_STOKES, MAT_GCA_OPERATOR_SINGLE));
  PetscCall(MatSetUp(V));
  PetscCall(SystemsCreate(V, MOTIONS, &systems));
  for (motion.number = 0; motion.number < MOTIONS; motion.number++)
    PetscCall(MatGCAIntegrate(V, MAT_GCA_ROWS, Velocity, &motion, systems.b[motion.number]));

  PetscCall(CreateSolver(KSPCG, solver_tolerance, MOST_ITERATIONS, &ksp));
  PetscCall(KSPSetOperators(ksp, V, V));
  PetscCall(DigitsStart(V, ksp, goal, &digits));
  PetscCall(DigitsAllowForOverlap(&digits, V, ksp));
  do {
    PetscCall(Assemble(V));
    PetscCall(SolveSystems(ksp, PETSC_FALSE, &systems));
    PetscCall(DigitsAddResponses(&digits, ksp, &systems));
    PetscCall(DigitsReview(&digits, V, ksp, &again));
  } while (again);
  PetscCall(Report(V, &systems));

  PetscCall(SystemsDestroy(&systems));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&V));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return PetscGCARunProgram(argc, argv, help, Run);
}
