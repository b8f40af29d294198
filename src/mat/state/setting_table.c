#include "mat/state/setting_table.h"
#include "mat/state/enums.h"
#include <string.h>
#include <strings.h>

_Static_assert(sizeof(MatGCAMethod) == sizeof(int), "A choice is read as an int");

/* Upper limits that only catch slips: no useful value comes near them. */
enum {
  MOST_REFINEMENTS = 64,
  HIGHEST_ORDER    = 32, /* of a Gauss rule */
  LARGEST_LEAF     = 1 << 20,
  MOST_THREADS     = 1024
};

#define FIELD(member) GCA_SETTING_AT(member), sizeof(((GCASettings *)NULL)->member)

const GCASetting GCASettingTable[] = {
  {"-mat_gca_mesh", "File of the surface or curve", "MatGCASetMeshFile", FIELD(input.file), GCA_STEP_READ,
   .kind = GCA_SETTING_TEXT},
  {"-mat_gca_shape", "Built-in mesh", "MatGCASetMeshShape", FIELD(input.shape), GCA_STEP_READ,
   .kind = GCA_SETTING_CHOICE, .choices = &MatGCAShapes},
  {"-mat_gca_resolution", "Resolution of the built-in mesh", "MatGCASetMeshShape", FIELD(input.resolution),
   GCA_STEP_READ, .kind = GCA_SETTING_INTEGER, .low = 1, .high = GCA_MESH_MAX_COUNT},
  {"-mat_gca_mesh_labels", "Keep only the cells with these labels", "MatGCASetMeshLabels", FIELD(input.labels),
   GCA_STEP_READ, .kind = GCA_SETTING_TEXT},
  {"-mat_gca_mesh_keep_orientation", "Keep the normals as given", "MatGCASetMeshKeepOrientation",
   FIELD(input.keep_orientation), GCA_STEP_READ, .kind = GCA_SETTING_FLAG},
  {"-mat_gca_mesh_join", "Join vertices that coincide", "MatGCASetMeshJoin", FIELD(input.join), GCA_STEP_READ,
   .kind = GCA_SETTING_FLAG},
  {"-mat_gca_mesh_boundary", "Take the boundary of the volume or plane region", "MatGCASetMeshBoundary",
   FIELD(input.boundary), GCA_STEP_READ, .kind = GCA_SETTING_FLAG},
  {"-mat_gca_mesh_interfaces", "Add the faces between volumes, and around them", "MatGCASetMeshInterfaces",
   FIELD(input.interfaces), GCA_STEP_READ, .kind = GCA_SETTING_FLAG},
  {"-mat_gca_refine", "Split every cell so many times", "MatGCASetRefine", FIELD(refine), GCA_STEP_REFINE,
   .kind = GCA_SETTING_INTEGER, .low = 0, .high = MOST_REFINEMENTS},
  {"-mat_gca_row_mesh", "File of the test functions' own mesh", "MatGCASetRowMeshFile", FIELD(row_mesh), GCA_STEP_SIDES,
   .kind = GCA_SETTING_TEXT},
  {"-mat_gca_row_labels", "Labels of the test functions' cells", "MatGCASetSideLabels", FIELD(side[0].labels),
   GCA_STEP_SIDES, .kind = GCA_SETTING_TEXT},
  {"-mat_gca_col_labels", "Labels of the trial functions' cells", "MatGCASetSideLabels", FIELD(side[1].labels),
   GCA_STEP_SIDES, .kind = GCA_SETTING_TEXT},
  {"-mat_gca_row_region", "Region on whose boundary the test functions live", "MatGCASetSideRegion",
   FIELD(side[0].region), GCA_STEP_SIDES, .kind = GCA_SETTING_INTEGER, .low = -1, .high = GCA_MESH_MAX_COUNT},
  {"-mat_gca_col_region", "Region on whose boundary the trial functions live", "MatGCASetSideRegion",
   FIELD(side[1].region), GCA_STEP_SIDES, .kind = GCA_SETTING_INTEGER, .low = -1, .high = GCA_MESH_MAX_COUNT},
  {"-mat_gca_row_rim", "Keep the test functions on the rim", "MatGCASetSideRim", FIELD(side[0].rim), GCA_STEP_SOURCE,
   .kind = GCA_SETTING_OPEN_FLAG},
  {"-mat_gca_col_rim", "Keep the trial functions on the rim", "MatGCASetSideRim", FIELD(side[1].rim), GCA_STEP_SOURCE,
   .kind = GCA_SETTING_OPEN_FLAG},
  {"-mat_gca_kernel", "Differential equation", "MatGCASetKernel", FIELD(kernel), GCA_STEP_SOURCE,
   .kind = GCA_SETTING_TEXT},
  {"-mat_gca_wavenumber", "Kappa of yukawa and helmholtz", "MatGCASetWavenumber", FIELD(wavenumber), GCA_STEP_SOURCE,
   .kind = GCA_SETTING_SCALAR},
  {"-mat_gca_mu", "Viscosity or shear modulus", "MatGCASetMu", FIELD(mu), GCA_STEP_SOURCE, .kind = GCA_SETTING_REAL,
   .low = 0, .high = INFINITY},
  {"-mat_gca_nu", "Poisson's ratio", "MatGCASetNu", FIELD(nu), GCA_STEP_SOURCE, .kind = GCA_SETTING_REAL,
   .low = -INFINITY, .high = INFINITY},
  {"-mat_gca_operator", "Boundary integral operator", "MatGCASetOperator", FIELD(op), GCA_STEP_SOURCE,
   .kind = GCA_SETTING_CHOICE, .choices = &MatGCAOperators},
  {"-mat_gca_row_space", "Test space", "MatGCASetSpaces", FIELD(space[0]), GCA_STEP_SOURCE, .kind = GCA_SETTING_CHOICE,
   .may_decide = PETSC_TRUE, .choices = &MatGCASpaces},
  {"-mat_gca_col_space", "Trial space", "MatGCASetSpaces", FIELD(space[1]), GCA_STEP_SOURCE, .kind = GCA_SETTING_CHOICE,
   .may_decide = PETSC_TRUE, .choices = &MatGCASpaces},
  {"-mat_gca_mass", "Add this multiple of the mass matrix", "MatGCASetMass", FIELD(mass), GCA_STEP_SOURCE,
   .kind = GCA_SETTING_SCALAR},
  {"-mat_gca_rtol", "Bound on the relative error in the spectral norm", "MatGCASetTolerance", FIELD(rtol),
   GCA_STEP_COMPRESS, .kind = GCA_SETTING_REAL, .low = 0, .high = 1},
  {"-mat_gca_method", "Compression", "MatGCASetMethod", FIELD(method), GCA_STEP_COMPRESS, .kind = GCA_SETTING_CHOICE,
   .choices = &MatGCAMethods},
  {"-mat_gca_order", "Order m of the Green quadrature", "MatGCASetOrder", FIELD(order), GCA_STEP_COMPRESS,
   .kind = GCA_SETTING_INTEGER, .low = 1, .high = HIGHEST_ORDER, .may_decide = PETSC_TRUE},
  {"-mat_gca_delta", "Distance to the Green box over the diameter", "MatGCASetDelta", FIELD(delta), GCA_STEP_COMPRESS,
   .kind = GCA_SETTING_REAL, .low = 0, .high = INFINITY, .may_decide = PETSC_TRUE},
  {"-mat_gca_eta", "Admissibility parameter", "MatGCASetEta", FIELD(eta), GCA_STEP_COMPRESS, .kind = GCA_SETTING_REAL,
   .low = 0, .high = INFINITY, .may_decide = PETSC_TRUE},
  {"-mat_gca_leaf_size", "Largest cluster that is not split", "MatGCASetLeafSize", FIELD(leaf_size), GCA_STEP_COMPRESS,
   .kind = GCA_SETTING_INTEGER, .low = 1, .high = LARGEST_LEAF, .may_decide = PETSC_TRUE},
  {"-mat_gca_aca_tol", "Tolerance of cross approximation", "MatGCASetACATolerance", FIELD(aca_tol), GCA_STEP_COMPRESS,
   .kind = GCA_SETTING_REAL, .low = 0, .high = 1, .may_decide = PETSC_TRUE},
  {"-mat_gca_recompress", "Recompress algebraically", "MatGCASetRecompress", FIELD(recompress), GCA_STEP_COMPRESS,
   .kind = GCA_SETTING_FLAG},
  {"-mat_gca_quadrature", "Fixed regular and singular Gauss orders", "MatGCASetQuadrature", FIELD(quadrature),
   GCA_STEP_SOURCE, .kind = GCA_SETTING_ORDERS, .low = 1, .high = HIGHEST_ORDER, .may_decide = PETSC_TRUE},
  {"-mat_gca_stability", "Find the stability constants and the error bound", "MatGCASetStability", FIELD(stability),
   GCA_STEP_COMPRESS, .kind = GCA_SETTING_FLAG},
  {"-mat_gca_estimate_error", "Estimate the error reached", "MatGCASetErrorEstimation", FIELD(estimate_error),
   GCA_STEP_NONE, .kind = GCA_SETTING_FLAG},
  {"-mat_gca_deferred", "Compress only when a product needs it", "MatGCASetDeferred", FIELD(deferred), GCA_STEP_NONE,
   .kind = GCA_SETTING_FLAG},
  {"-mat_gca_isa", "Vector instructions", "MatGCASetInstructionSet", FIELD(isa), GCA_STEP_SOURCE,
   .kind = GCA_SETTING_CHOICE, .choices = &MatGCAInstructionSets},
  {"-mat_gca_threads", "OpenMP threads of each rank", "MatGCASetThreads", FIELD(threads), GCA_STEP_NONE,
   .kind = GCA_SETTING_INTEGER, .low = 1, .high = MOST_THREADS},
  {"-mat_gca_monitor", "Print the progress of set-up", "MatGCASetMonitor", FIELD(monitor), GCA_STEP_NONE,
   .kind = GCA_SETTING_FLAG},
};
const int GCASettingCount = PETSC_STATIC_ARRAY_LENGTH(GCASettingTable);
_Static_assert(PETSC_STATIC_ARRAY_LENGTH(GCASettingTable) <= GCA_MAX_SETTINGS, "Raise GCA_MAX_SETTINGS");

const GCASetting *GCASettingFind(size_t offset)
{
  const GCASetting *setting = GCASettingTable;

  while (setting->offset != offset) setting++;
  return setting;
}

PetscBool GCAIsMatOption(const char option[])
{
  static const char *const read_elsewhere[] = {"-mat_gca_picture", "-mat_gca_factor_rtol", "-mat_gca_factor_refine"};

  for (int s = 0; s < GCASettingCount; s++)
    if (!strcasecmp(option, GCASettingTable[s].option)) return PETSC_TRUE;
  for (size_t o = 0; o < PETSC_STATIC_ARRAY_LENGTH(read_elsewhere); o++)
    if (!strcasecmp(option, read_elsewhere[o])) return PETSC_TRUE;
  return PETSC_FALSE;
}

int GCASettingCountChoices(const GCASetting *setting)
{
  int count = 0;

  while ((*setting->choices)[count]) count++;
  return count - 2; /* the list ends with the enum's own name and its prefix */
}

static PetscErrorCode CheckChoice(MPI_Comm comm, const GCASetting *setting, int choice, PetscBool may_decide)
{
  const bool listed = choice >= 0 && choice < GCASettingCountChoices(setting);

  PetscCheck(listed || (may_decide && choice == PETSC_DECIDE), comm, PETSC_ERR_ARG_OUTOFRANGE, "%s() has no choice %d",
             setting->setter, choice);
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckIntegers(MPI_Comm comm, const GCASetting *setting, const PetscInt numbers[],
                                    PetscBool may_decide)
{
  for (size_t i = 0; i < setting->bytes / sizeof(PetscInt); i++) {
    const bool in_range = numbers[i] >= setting->low && numbers[i] <= setting->high;

    PetscCheck(in_range || (may_decide && numbers[i] == PETSC_DECIDE), comm, PETSC_ERR_ARG_OUTOFRANGE,
               "%s must be from %.0f to %.0f, not %" PetscInt_FMT, setting->option, setting->low, setting->high,
               numbers[i]);
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckReal(MPI_Comm comm, const GCASetting *setting, PetscReal number, PetscBool may_decide)
{
  PetscCheck(!PetscIsInfOrNanReal(number), comm, PETSC_ERR_ARG_OUTOFRANGE, "%s must be a finite number",
             setting->option);
  PetscCheck(number > setting->low || (may_decide && number == PETSC_DECIDE), comm, PETSC_ERR_ARG_OUTOFRANGE,
             "%s must be above %g, not %g", setting->option, setting->low, number);
  PetscCheck(number < setting->high, comm, PETSC_ERR_ARG_OUTOFRANGE, "%s must be below %g, not %g", setting->option,
             setting->high, number);
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckRange(MPI_Comm comm, const GCASetting *setting, const void *value, PetscBool may_decide)
{
  PetscFunctionBegin;
  switch (setting->kind) {
  case GCA_SETTING_TEXT:
    /* A text that fills its field may be one that PETSc has cut short. */
    PetscCheck(strlen(value) < setting->bytes - 1, comm, PETSC_ERR_ARG_OUTOFRANGE, "%s takes at most %zu characters",
               setting->option, setting->bytes - 2);
    break;
  case GCA_SETTING_CHOICE:
    PetscCall(CheckChoice(comm, setting, *(const int *)value, may_decide));
    break;
  case GCA_SETTING_FLAG:
    break;
  case GCA_SETTING_OPEN_FLAG:
    PetscCheck(*(const int *)value >= PETSC_DECIDE && *(const int *)value <= 1, comm, PETSC_ERR_ARG_OUTOFRANGE,
               "%s must be true or false", setting->option);
    break;
  case GCA_SETTING_INTEGER:
  case GCA_SETTING_ORDERS:
    PetscCall(CheckIntegers(comm, setting, value, may_decide));
    break;
  case GCA_SETTING_REAL:
    PetscCall(CheckReal(comm, setting, *(const PetscReal *)value, may_decide));
    break;
  case GCA_SETTING_SCALAR:
    PetscCheck(!PetscIsInfOrNanScalar(*(const PetscScalar *)value), comm, PETSC_ERR_ARG_OUTOFRANGE,
               "%s must be a finite number", setting->option);
    break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckIsaRuns(MatGCAInstructionSet isa)
{
  PetscCheck(GCAIsaOf(isa) <= GCAIsaWidest(), PETSC_COMM_SELF, PETSC_ERR_SUP_SYS,
             "-mat_gca_isa %s is not available on this processor, or in this build: the widest is %s",
             MatGCAInstructionSets[isa], GCAIsaOptionValue(GCAIsaWidest()));
  return PETSC_SUCCESS;
}

PetscErrorCode GCASettingCheck(MPI_Comm comm, const GCASetting *setting, const void *value, PetscBool may_decide)
{
  const GCAKernelType *type;

  PetscFunctionBegin;
  PetscCall(CheckRange(comm, setting, value, may_decide));
  if (setting->offset == GCA_SETTING_AT(kernel)) PetscCall(GCAKernelTypeFind(value, &type));
  if (setting->offset == GCA_SETTING_AT(isa)) PetscCall(CheckIsaRuns(*(const MatGCAInstructionSet *)value));
  PetscFunctionReturn(PETSC_SUCCESS);
}
