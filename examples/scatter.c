/* requires: complex */
static const char help[] =
  "The wave that a body scatters from the plane wave exp(i kappa d.x), in directions around the z axis.\n"
  "  -mat_gca_mesh FILE             the body's surface\n"
  "  -boundary soft|hard            the wave or its normal derivative vanishes on it; by default soft\n"
  "  -impedance Z                   or it has this impedance over the fluid's, as in 2+1i\n"
  "  -index N, -density R           or the wave enters it, where wavenumber and density are N and R times as large\n"
  "  -mat_gca_wavenumber KAPPA      by default pi\n"
  "  -wavenumbers FIRST,LAST,COUNT  a sweep in even steps instead\n"
  "  -direction X,Y,Z[,X,Y,Z...]    d, or several; by default along x\n"
  "  -directions COUNT              so many around the z axis instead\n"
  "  -angles COUNT                  in how many directions the wave is shown, by default 24\n"
  "  -radius R                      and where, by default twice as far from the origin as the body reaches\n"
  "  -csv FILE                      writes the table\n"
  "  -output FILE.vtu               writes the total wave or its normal derivative on the surface\n"
  "  -grid FILE.vti                 writes the total wave on a grid, by default in the plane through the body's "
  "middle\n"
  "  -grid_points NX,NY,NZ          by default 101,101,1\n"
  "  -grid_box X0,X1,Y0,Y1,Z0,Z1    by default half the body's width beyond it\n"
  "For example: gca-scatter -mat_gca_mesh part.stl -boundary hard -mat_gca_wavenumber 5 -csv wave.csv -grid wave.vti\n";

#include "checks.h"
#include "common/block_gmres.h"
#include "common/observer.h"

/* The error that the waves may have, relative to their root mean square over the angles and the directions. */
static const PetscReal goal = 1e-4;
/* The defaults for the matrix and for the solver, which meet the goal on most bodies. */
static const PetscReal tolerance        = 1e-5;
static const PetscReal solver_tolerance = 1e-6;

/* Solves for all directions, a block at a time, and shows each solution to the observer. Leaves a mixture of them all,
   with its residual. A solver whose tolerance the digits have tightened may stall, and the residual then judges it. */
static PetscErrorCode SolveDirections(KSP ksp, const WaveSystem *system, Observer *observer, PetscBool may_stall,
                                      Systems *mixture)
{
  const PetscInt count = observer->incidence->ndirections;
  PetscBool      by_gmres;
  WaveField      waves;
  Systems        room;

  PetscFunctionBeginUser;
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPGMRES, &by_gmres));
  PetscCall(PlaneWavesCreate(system, count, (const PetscReal *)observer->incidence->direction, &waves));
  PetscCall(SystemsCreate(system->A, PetscMin(count, BLOCK_COLUMNS), &room));
  PetscCall(VecZeroEntries(mixture->x[0]));
  PetscCall(VecZeroEntries(mixture->residual[0]));
  for (PetscInt first = 0; first < count; first += BLOCK_COLUMNS) {
    Systems block = SystemsSlice(&room, 0, PetscMin(count - first, BLOCK_COLUMNS));

    for (PetscInt k = 0; k < block.count; k++) PetscCall(PlaneWavesGetLoad(&waves, first + k, block.b[k]));
    if (by_gmres && block.count > 1) PetscCall(SolveSystemsBy(ksp, BlockGMRESSolve, PETSC_FALSE, &block));
    else PetscCall(SolveSystems(ksp, PETSC_FALSE, &block));
    if (block.failure) mixture->failure = block.failure;
    for (PetscInt k = 0; k < block.count; k++) {
      const PetscScalar weight = MixingWeight(first + k, count) / PetscSqrtReal((PetscReal)count);

      PetscCall(ObserverRecord(observer, first + k, block.x[k]));
      PetscCall(VecAXPY(mixture->x[0], weight, block.x[k]));
      PetscCall(VecAXPY(mixture->residual[0], weight, block.residual[k]));
    }
    if (block.failure && !(may_stall && block.failure == KSP_DIVERGED_ITS)) break;
  }
  PetscCall(SystemsDestroy(&room));
  PetscCall(WaveFieldDestroy(&waves));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves at the tolerances of the model and the solver, and adds the errors that they leave to the digits. */
static PetscErrorCode SolveAndCheck(KSP ksp, const WaveSystem *system, Observer *observer, Digits *digits)
{
  Systems mixture, adjoint;

  PetscFunctionBeginUser;
  PetscCall(SystemsCreate(system->A, 1, &mixture));
  PetscCall(SystemsCreate(system->A, 1, &adjoint));
  PetscCall(SolveDirections(ksp, system, observer, digits->solver_tightened, &mixture));
  PetscCall(ObserverMix(observer, mixture.x[0], adjoint.b[0], digits));
  PetscCall(DigitsAddFunctionals(digits, ksp, &mixture, &adjoint, (PetscReal[]){1}));
  PetscCall(SystemsDestroy(&mixture));
  PetscCall(SystemsDestroy(&adjoint));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At wavenumber number k. The model is left with its tolerance, however the digits have tightened that. */
static PetscErrorCode Scatter(Mat model, const Scatterer *body, Observer *observer, PetscInt k)
{
  WaveSystem  system = {0};
  Formulation formulation;
  PetscReal   given, built = 0, wanted;
  Digits      digits;
  KSP         ksp;
  PetscBool   again;

  PetscFunctionBeginUser;
  PetscCall(ScattererFormulate(body, observer->incidence->wavenumber[k], &formulation));
  PetscCall(MatGCAGetTolerance(model, &given));
  PetscCall(CreateSolver(KSPGMRES, solver_tolerance, MOST_ITERATIONS, &ksp));
  PetscCall(DigitsStart(model, ksp, goal, &digits));
  do {
    PetscCall(MatGCAGetTolerance(model, &wanted));
    if (wanted != built) {
      built = wanted;
      PetscCall(KSPReset(ksp));
      PetscCall(WaveSystemDestroy(&system));
      PetscCall(WaveSystemCreate(model, &formulation, &system));
      PetscCall(KSPSetOperators(ksp, system.A, system.A));
      if (formulation.nunknowns == 1) PetscCall(SetUpForMany(ksp, observer->incidence->ndirections));
      PetscCall(ObserverSetSystem(observer, &system, k));
    }
    PetscCall(SolveAndCheck(ksp, &system, observer, &digits));
    PetscCall(DigitsReview(&digits, model, ksp, &again));
  } while (again);
  PetscCall(ObserverReport(observer));
  PetscCall(MatGCASetTolerance(model, given));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(WaveSystemDestroy(&system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(void)
{
  Mat       model; /* has the mesh and the accuracy for all operators, and is never compressed itself */
  Incidence incidence;
  Scatterer body;
  Observer  observer;

  PetscFunctionBeginUser;
  PetscCall(RequireValues((const char *[]){"-boundary", "-impedance", "-index", "-density", "-wavenumbers",
                                           "-direction", "-directions", "-angles", "-radius", NULL}));
  PetscCall(CheckOutput("-csv"));
  PetscCall(CheckOutput("-output"));
  PetscCall(CheckOutput("-grid"));
  PetscCall(MatCreate(PETSC_COMM_WORLD, &model));
  PetscCall(MatSetType(model, MATGCA));
  PetscCall(MatGCASetTolerance(model, tolerance));
  PetscCall(MatGCASetWavenumber(model, PETSC_PI));
  PetscCall(SetEquationAndOptions(model, MAT_GCA_KERNEL_HELMHOLTZ, MAT_GCA_OPERATOR_SINGLE));
  PetscCall(MatGCASetDeferred(model, PETSC_TRUE));
  PetscCall(MatSetOptionsPrefix(model, "model_")); /* so that -mat_view shows the system instead */
  PetscCall(IncidenceFromOptions(model, &incidence));
  PetscCall(ScattererFromOptions(model, &body));
  PetscCall(ObserverCreate(model, &body, &incidence, &observer));
  for (PetscInt k = 0; k < incidence.nwavenumbers; k++) PetscCall(Scatter(model, &body, &observer, k));

  PetscCall(ObserverDestroy(&observer));
  PetscCall(IncidenceDestroy(&incidence));
  PetscCall(MatDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return PetscGCARunProgram(argc, argv, help, Run);
}
