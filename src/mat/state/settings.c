#include "base/error.h"
#include "mat/derived/flux_term.h"
#include <string.h>
#include <strings.h>

const char *const GCAShapeNames[]    = {"none", "sphere", "cube", "square", "circle", NULL};
const char *const GCAOperatorNames[] = {"single", "double", "adjoint", "hypersingular", NULL};
const char *const GCASpaceNames[]    = {"p0", "p1", NULL};
const char *const GCAMethodNames[]   = {"h2", "hybrid", "green", "aca", "dense", NULL};
const char *const GCAIsaNames[]      = {"auto", "plain", "avx2", "avx512", NULL};

typedef enum {
  TEXT,
  CHOICE, /* an enum */
  FLAG,
  INTEGER, /* from low to high */
  ORDERS,  /* two integers from low to high */
  REAL,    /* above low and below high */
  SCALAR
} Kind;

typedef struct {
  const char        *option, *help, *setter;
  size_t             offset, bytes;
  GCAStep            step;
  Kind               kind;
  double             low, high;
  PetscBool          may_decide; /* a setter takes PETSC_DECIDE */
  const char *const *choices;
} Setting;

#define AT(member)    offsetof(GCASettings, member)
#define FIELD(member) AT(member), sizeof(((GCASettings *)NULL)->member)

static const Setting settings_table[] = {
  {"-mat_gca_mesh", "File of the surface or curve", "MatGCASetMeshFile", FIELD(input.file), GCA_STEP_READ,
   .kind = TEXT},
  {"-mat_gca_shape", "Built-in mesh", "MatGCASetMeshShape", FIELD(input.shape), GCA_STEP_READ, CHOICE,
   .choices = GCAShapeNames},
  {"-mat_gca_resolution", "Resolution of the built-in mesh", "MatGCASetMeshShape", FIELD(input.resolution),
   GCA_STEP_READ, INTEGER, .low = 1, .high = GCA_MESH_MAX_COUNT},
  {"-mat_gca_mesh_labels", "Keep only the cells with these labels", "MatGCASetMeshLabels", FIELD(input.labels),
   GCA_STEP_READ, .kind = TEXT},
  {"-mat_gca_mesh_keep_orientation", "Keep the normals as given", "MatGCASetMeshKeepOrientation",
   FIELD(input.keep_orientation), GCA_STEP_READ, .kind = FLAG},
  {"-mat_gca_mesh_join", "Join vertices that coincide", "MatGCASetMeshJoin", FIELD(input.join), GCA_STEP_READ,
   .kind = FLAG},
  {"-mat_gca_mesh_boundary", "Take the boundary of the volume or plane region", "MatGCASetMeshBoundary",
   FIELD(input.boundary), GCA_STEP_READ, .kind = FLAG},
  {"-mat_gca_refine", "Split every cell so many times", "MatGCASetRefine", FIELD(refine), GCA_STEP_REFINE, INTEGER,
   .low = 0, .high = 64},
  {"-mat_gca_kernel", "Differential equation", "MatGCASetKernel", FIELD(kernel), GCA_STEP_SOURCE, .kind = TEXT},
  {"-mat_gca_wavenumber", "Kappa of yukawa and helmholtz", "MatGCASetWavenumber", FIELD(wavenumber), GCA_STEP_SOURCE,
   .kind = SCALAR},
  {"-mat_gca_mu", "Viscosity or shear modulus", "MatGCASetMu", FIELD(mu), GCA_STEP_SOURCE, REAL, .low = 0,
   .high = INFINITY},
  {"-mat_gca_nu", "Poisson's ratio", "MatGCASetNu", FIELD(nu), GCA_STEP_SOURCE, REAL, .low = -INFINITY,
   .high = INFINITY},
  {"-mat_gca_operator", "Boundary integral operator", "MatGCASetOperator", FIELD(op), GCA_STEP_SOURCE, CHOICE,
   .choices = GCAOperatorNames},
  {"-mat_gca_row_space", "Test space", "MatGCASetSpaces", FIELD(space[0]), GCA_STEP_SOURCE, CHOICE,
   .may_decide = PETSC_TRUE, .choices = GCASpaceNames},
  {"-mat_gca_col_space", "Trial space", "MatGCASetSpaces", FIELD(space[1]), GCA_STEP_SOURCE, CHOICE,
   .may_decide = PETSC_TRUE, .choices = GCASpaceNames},
  {"-mat_gca_mass", "Add this multiple of the mass matrix", "MatGCASetMass", FIELD(mass), GCA_STEP_SOURCE,
   .kind = SCALAR},
  {"-mat_gca_rtol", "Bound on the relative error in the spectral norm", "MatGCASetTolerance", FIELD(rtol),
   GCA_STEP_COMPRESS, REAL, .low = 0, .high = 1},
  {"-mat_gca_method", "Compression", "MatGCASetMethod", FIELD(method), GCA_STEP_COMPRESS, CHOICE,
   .choices = GCAMethodNames},
  {"-mat_gca_order", "Order m of the Green quadrature", "MatGCASetOrder", FIELD(order), GCA_STEP_COMPRESS, INTEGER, 1,
   32, .may_decide = PETSC_TRUE},
  {"-mat_gca_delta", "Distance to the Green box over the diameter", "MatGCASetDelta", FIELD(delta), GCA_STEP_COMPRESS,
   REAL, 0, INFINITY, .may_decide = PETSC_TRUE},
  {"-mat_gca_eta", "Admissibility parameter", "MatGCASetEta", FIELD(eta), GCA_STEP_COMPRESS, REAL, 0, INFINITY,
   .may_decide = PETSC_TRUE},
  {"-mat_gca_leaf_size", "Largest cluster that is not split", "MatGCASetLeafSize", FIELD(leaf_size), GCA_STEP_COMPRESS,
   INTEGER, 1, 1 << 20, .may_decide = PETSC_TRUE},
  {"-mat_gca_aca_tol", "Tolerance of cross approximation", "MatGCASetACATolerance", FIELD(aca_tol), GCA_STEP_COMPRESS,
   REAL, 0, 1, .may_decide = PETSC_TRUE},
  {"-mat_gca_recompress", "Recompress algebraically", "MatGCASetRecompress", FIELD(recompress), GCA_STEP_COMPRESS,
   .kind = FLAG},
  {"-mat_gca_quadrature", "Fixed regular and singular Gauss orders", "MatGCASetQuadrature", FIELD(quadrature),
   GCA_STEP_SOURCE, ORDERS, 1, 32, .may_decide = PETSC_TRUE},
  {"-mat_gca_stability", "Find the stability constants and the error bound", "MatGCASetStability", FIELD(stability),
   GCA_STEP_COMPRESS, .kind = FLAG},
  {"-mat_gca_estimate_error", "Estimate the error reached", "MatGCASetErrorEstimation", FIELD(estimate_error),
   GCA_STEP_NONE, .kind = FLAG},
  {"-mat_gca_isa", "Vector instructions", "MatGCASetInstructionSet", FIELD(isa), GCA_STEP_SOURCE, CHOICE,
   .choices = GCAIsaNames},
  {"-mat_gca_threads", "OpenMP threads of each rank in set-up", "MatGCASetThreads", FIELD(threads), GCA_STEP_NONE,
   INTEGER, .low = 1, .high = 1024},
  {"-mat_gca_monitor", "Print the progress of set-up", "MatGCASetMonitor", FIELD(monitor), GCA_STEP_NONE, .kind = FLAG},
};
enum {
  SETTINGS = sizeof(settings_table) / sizeof(settings_table[0])
};

PetscBool GCAIsMatOption(const char option[])
{
  static const char *const read_elsewhere[] = {"-mat_gca_picture", "-mat_gca_factor_rtol", "-mat_gca_factor_refine"};

  for (int s = 0; s < SETTINGS; s++)
    if (!strcasecmp(option, settings_table[s].option)) return PETSC_TRUE;
  for (size_t o = 0; o < PETSC_STATIC_ARRAY_LENGTH(read_elsewhere); o++)
    if (!strcasecmp(option, read_elsewhere[o])) return PETSC_TRUE;
  return PETSC_FALSE;
}

GCASettings GCASettingsDefaults(void)
{
  const GCAProblem problem  = GCAProblemDefaults();
  GCASettings      settings = {
         .input.resolution = 16,
         .wavenumber       = problem.parameters.wavenumber,
         .mu               = problem.parameters.mu,
         .nu               = problem.parameters.nu,
         .space            = {MAT_GCA_SPACE_DEFAULT, MAT_GCA_SPACE_DEFAULT},
         .quadrature       = {PETSC_DECIDE, PETSC_DECIDE},
         .rtol             = GCACompressDefaults().rtol,
         .delta            = PETSC_DECIDE,
         .eta              = PETSC_DECIDE,
         .aca_tol          = PETSC_DECIDE,
         .order            = PETSC_DECIDE,
         .leaf_size        = PETSC_DECIDE,
         .recompress       = PETSC_TRUE,
         .threads          = 1,
  };

  memcpy(settings.kernel, problem.kernel, sizeof(settings.kernel));
  return settings;
}

MatGCASpace GCASettingsSpace(const GCASettings *settings, int side)
{
  if (settings->space[side] != MAT_GCA_SPACE_DEFAULT) return settings->space[side];
  return settings->op == MAT_GCA_OPERATOR_HYPERSINGULAR ? MAT_GCA_SPACE_P1 : MAT_GCA_SPACE_P0;
}

PetscBool GCASettingsOverrideTolerance(const GCASettings *settings)
{
  if (settings->quadrature[0] > 0 || settings->quadrature[1] > 0) return PETSC_TRUE;
  return settings->method != MAT_GCA_METHOD_DENSE &&
         (settings->order > 0 || settings->delta > 0 || settings->eta > 0 || settings->aca_tol > 0);
}

static int CountChoices(const Setting *setting)
{
  int count = 0;

  while (setting->choices[count]) count++;
  return count;
}

static PetscErrorCode CheckRange(MPI_Comm comm, const Setting *setting, const void *value, PetscBool may_decide)
{
  PetscFunctionBegin;
  if (setting->kind == TEXT) {
    PetscCheck(strlen(value) < setting->bytes - 1, comm, PETSC_ERR_ARG_OUTOFRANGE, "%s takes at most %zu characters",
               setting->option, setting->bytes - 2);
  } else if (setting->kind == CHOICE) {
    const int choice = *(const int *)value;

    PetscCheck((choice >= 0 && choice < CountChoices(setting)) || (may_decide && choice == PETSC_DECIDE), comm,
               PETSC_ERR_ARG_OUTOFRANGE, "%s() has no choice %d", setting->setter, choice);
  } else if (setting->kind == INTEGER || setting->kind == ORDERS) {
    for (size_t i = 0; i < setting->bytes / sizeof(PetscInt); i++) {
      const PetscInt number = ((const PetscInt *)value)[i];

      PetscCheck((number >= setting->low && number <= setting->high) || (may_decide && number == PETSC_DECIDE), comm,
                 PETSC_ERR_ARG_OUTOFRANGE, "%s must be from %.0f to %.0f, not %" PetscInt_FMT, setting->option,
                 setting->low, setting->high, number);
    }
  } else if (setting->kind == REAL) {
    const PetscReal number = *(const PetscReal *)value;

    PetscCheck(!PetscIsInfOrNanReal(number), comm, PETSC_ERR_ARG_OUTOFRANGE, "%s must be a finite number",
               setting->option);
    PetscCheck(number > setting->low || (may_decide && number == PETSC_DECIDE), comm, PETSC_ERR_ARG_OUTOFRANGE,
               "%s must be above %g, not %g", setting->option, setting->low, number);
    PetscCheck(number < setting->high, comm, PETSC_ERR_ARG_OUTOFRANGE, "%s must be below %g, not %g", setting->option,
               setting->high, number);
  } else if (setting->kind == SCALAR) {
    PetscCheck(!PetscIsInfOrNanScalar(*(const PetscScalar *)value), comm, PETSC_ERR_ARG_OUTOFRANGE,
               "%s must be a finite number", setting->option);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckValue(MPI_Comm comm, const Setting *setting, const void *value, PetscBool may_decide)
{
  const GCAKernelType *type;

  PetscFunctionBegin;
  PetscCall(CheckRange(comm, setting, value, may_decide));
  if (setting->offset == AT(kernel)) PetscCall(GCAKernelTypeFind(value, &type));
  if (setting->offset == AT(isa)) {
    const int isa    = *(const int *)value;
    const int widest = MAT_GCA_ISA_PLAIN + (int)GCAIsaWidest();

    PetscCheck(isa <= widest, PETSC_COMM_SELF, PETSC_ERR_SUP_SYS,
               "-mat_gca_isa %s is not available on this processor, or in this build: the widest is %s",
               GCAIsaNames[isa], GCAIsaNames[widest]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A setter always leads back to the plain operator, so that its effect does not depend on the value; an option does so
   only if it is news. */
static PetscErrorCode Change(Mat A, Mat_GCA *gca, const Setting *setting, const void *value, PetscBool from_option)
{
  char           *field   = (char *)&gca->settings + setting->offset;
  const PetscBool changed = (setting->kind == TEXT ? strcmp(field, value) : memcmp(field, value, setting->bytes)) != 0;

  PetscFunctionBegin;
  PetscCall(CheckValue(GCAMatComm(A), setting, value, setting->may_decide && !from_option));
  PetscCheck(gca->chain.origin != GCA_FROM_PARENT, GCAMatComm(A), PETSC_ERR_ARG_WRONGSTATE,
             "%s() cannot change a submatrix: call it on the whole matrix, and take the submatrix again",
             setting->setter);
  PetscCheck(setting->step == GCA_STEP_NONE || !GCASumHasFluxTerm(&gca->sum), GCAMatComm(A), PETSC_ERR_ARG_WRONGSTATE,
             "%s() cannot change a Dirichlet-to-Neumann map: call it on the matrix that the map was made from, and "
             "create the map again",
             setting->setter);
  if (setting->offset == AT(input.file) || setting->offset == AT(input.shape)) {
    const PetscBool is_file = setting->offset == AT(input.file),
                    none    = is_file ? !*(const char *)value : !*(const int *)value;
    /* the value may be the field that is about to be cleared */
    char copy[sizeof(gca->settings.input.file)];

    memcpy(copy, value, is_file ? strlen(value) + 1 : setting->bytes);
    if (changed) PetscCall(GCAMatSetOrigin(A, none ? GCA_FROM_NOTHING : (is_file ? GCA_FROM_FILE : GCA_FROM_SHAPE)));
    memcpy(field, copy, is_file ? strlen(copy) + 1 : setting->bytes);
  } else {
    PetscCheck(!changed || setting->step != GCA_STEP_READ || gca->chain.origin != GCA_FROM_SAVED, GCAMatComm(A),
               PETSC_ERR_ARG_WRONGSTATE, "%s cannot change the mesh of a saved operator: name the mesh file first",
               setting->option);
    memmove(field, value, setting->kind == TEXT ? strlen(value) + 1 : setting->bytes);
  }
  if (setting->offset == AT(rtol)) gca->settings.rtol_named = PETSC_TRUE;
  if (setting->step != GCA_STEP_NONE && (changed || !from_option)) PetscCall(GCAMatUndo(A, setting->step, changed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatSet(Mat A, size_t offset, const void *value)
{
  const Setting *setting = settings_table;
  Mat_GCA       *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGetToSet(A, &gca));
  while (setting->offset != offset) setting++;
  PetscCheck(value, GCAMatComm(A), PETSC_ERR_ARG_NULL, "%s() takes a string, not NULL", setting->setter);
  if (gca) PetscCall(Change(A, gca, setting, value, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's own check leaks its message. */
static PetscErrorCode CheckChoice(MPI_Comm comm, const Setting *setting, const char text[])
{
  char      list[128] = "";
  PetscInt  choice;
  PetscBool found;

  PetscFunctionBegin;
  PetscCall(PetscEListFind(CountChoices(setting), setting->choices, text, &choice, &found));
  for (int c = 0; setting->choices[c]; c++) {
    PetscCall(PetscStrlcat(list, c ? ", " : "", sizeof(list)));
    PetscCall(PetscStrlcat(list, setting->choices[c], sizeof(list)));
  }
  PetscCheck(found, comm, PETSC_ERR_ARG_OUTOFRANGE, "%s cannot be \"%s\": choose one of %s", setting->option, text,
             list);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Shows the setting under -help, and overwrites its field if the option is given. */
static PetscErrorCode ReadOption(Mat A, GCAOptionItems PetscOptionsObject, const Setting *setting,
                                 GCASettings *settings, PetscBool *given)
{
  const char *option = setting->option, *help = setting->help, *setter = setting->setter, *text;
  void       *field = (char *)settings + setting->offset;
  PetscInt    choice, orders[3] = {settings->quadrature[0], settings->quadrature[1]}, count = 2;

  PetscFunctionBegin;
  PetscCall(PetscOptionsFindPair(((PetscObject)A)->options, ((PetscObject)A)->prefix, option, &text, given));
  PetscCheck(!*given || setting->kind == FLAG || (text && text[0]), GCAMatComm(A), PETSC_ERR_ARG_WRONG,
             "%s needs a value", option);
  switch (setting->kind) {
  case TEXT:
    PetscCall(PetscOptionsString(option, help, setter, field, field, setting->bytes, NULL));
    break;
  case CHOICE:
    if (*given) PetscCall(CheckChoice(GCAMatComm(A), setting, text));
    choice = *(int *)field < 0 ? GCASettingsSpace(settings, setting->offset == AT(space[1])) : *(int *)field;
    PetscCall(PetscOptionsEList(option, help, setter, setting->choices, CountChoices(setting), setting->choices[choice],
                                &choice, NULL));
    if (*given) *(int *)field = (int)choice;
    break;
  case FLAG:
    PetscCall(PetscOptionsBool(option, help, setter, *(PetscBool *)field, field, NULL));
    break;
  case INTEGER:
    PetscCall(PetscOptionsInt(option, help, setter, *(PetscInt *)field, field, NULL));
    break;
  case ORDERS:
    if (*given) count = 3;
    PetscCall(PetscOptionsIntArray(option, help, setter, orders, &count, NULL));
    PetscCheck(!*given || count == 2, GCAMatComm(A), PETSC_ERR_ARG_WRONG, "%s takes two orders, such as 3,5", option);
    memcpy(field, orders, setting->bytes);
    break;
  case REAL:
    PetscCall(PetscOptionsReal(option, help, setter, *(PetscReal *)field, field, NULL));
    break;
  case SCALAR:
    /* A complex PETSc leaves scalars out of -help. */
    if (PetscDefined(USE_COMPLEX)) {
      char shown[64], given[64];

      (void)snprintf(shown, sizeof(shown), "%g%+gi", (double)PetscRealPart(*(PetscScalar *)field),
                     (double)PetscImaginaryPart(*(PetscScalar *)field));
      PetscCall(PetscOptionsString(option, help, setter, shown, given, sizeof(given), NULL));
    }
    PetscCall(PetscOptionsScalar(option, help, setter, *(PetscScalar *)field, field, NULL));
    break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's own message for a value that it cannot parse does not name the option. */
static PetscErrorCode ReadOrExplain(Mat A, GCAOptionItems PetscOptionsObject, const Setting *setting,
                                    GCASettings *settings, PetscBool *given)
{
  PetscErrorCode ierr;
  char          *message, reason[512];

  PetscFunctionBegin;
  PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  ierr = ReadOption(A, PetscOptionsObject, setting, settings, given);
  PetscCall(PetscPopErrorHandler());
  if (!ierr) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscErrorMessage(ierr, NULL, (void *)&message));
  PetscCall(PetscStrncpy(reason, message, sizeof(reason)));
  if (strstr(reason, setting->option + 1)) SETERRQ(GCAMatComm(A), ierr, "%s", reason);
  SETERRQ(GCAMatComm(A), ierr, "Bad value of %s: %s", setting->option, reason);
}

static PetscErrorCode ReadOptions(Mat A, GCAOptionItems PetscOptionsObject)
{
  Mat_GCA    *gca;
  GCASettings read;
  PetscBool   given[SETTINGS] = {PETSC_FALSE};

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  if (gca->chain.origin == GCA_FROM_PARENT || GCASumHasFluxTerm(&gca->sum)) PetscFunctionReturn(PETSC_SUCCESS);
  read = gca->settings;
  PetscOptionsHeadBegin(PetscOptionsObject, "Green cross approximation (gca) options");
  for (int s = 0; s < SETTINGS; s++) {
    /* Options for a mesh and its operator are meant for another matrix if this one has a source of its own. */
    if (gca->chain.origin == GCA_FROM_SOURCE && settings_table[s].step <= GCA_STEP_SOURCE &&
        settings_table[s].offset != AT(isa))
      continue;
    PetscCall(ReadOrExplain(A, PetscOptionsObject, &settings_table[s], &read, &given[s]));
  }
  PetscCheck(!given[0] || !given[1], GCAMatComm(A), PETSC_ERR_ARG_INCOMP,
             "Give either -mat_gca_mesh or -mat_gca_shape, not both");
  for (int s = 0; s < SETTINGS; s++)
    if (given[s]) PetscCall(Change(A, gca, &settings_table[s], (char *)&read + settings_table[s].offset, PETSC_TRUE));
  PetscCall(GCAMatReadPictureOption(A, PetscOptionsObject));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatSetFromOptions(Mat A, GCAOptionItems PetscOptionsObject)
{
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = GCAAgreeOnError(GCAMatComm(A), ReadOptions(A, PetscOptionsObject));
  /* On an error MatSetFromOptions() returns at once, without freeing what it began. */
  if (ierr) PetscCall(PetscOptionsEnd_Private(PetscOptionsObject));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* These change how a rank does its own work, and nothing that the ranks do together. */
static PetscBool MayDiffer(const Setting *setting)
{
  return setting->offset == AT(isa) || setting->offset == AT(threads) || setting->offset == AT(monitor);
}

PetscErrorCode GCAMatCheckSameSettings(Mat A)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  const GCAChain *chain        = &gca->chain;
  const int       has_picture  = gca->picture[0] != 0;
  const int       steps_left[] = {gca->stale, !chain->coarse, !chain->mesh, !chain->source, !chain->core};
  const PetscInt  bs[]         = {PetscAbs(A->rmap->bs), PetscAbs(A->cmap->bs)};

  const GCANamedValue others[] = {
    {"-mat_gca_rtol", &gca->settings.rtol_named, sizeof(PetscBool)},
    {"-mat_gca_picture", &has_picture, sizeof(has_picture)},
    {"the origin of the mesh or the entries", &chain->origin, sizeof(chain->origin)},
    {"the c of the kernel function", &gca->settings.user.c, sizeof(PetscScalar)},
    {"the setters that were called since the last assembly", steps_left, sizeof(steps_left)},
    {"the block size", bs, sizeof(bs)},
  };
  GCANamedValue values[SETTINGS + PETSC_STATIC_ARRAY_LENGTH(others)];
  int           count = 0;

  for (const Setting *setting = settings_table; setting < settings_table + SETTINGS; setting++) {
    const char *field = (const char *)&gca->settings + setting->offset;

    if (!MayDiffer(setting))
      values[count++] = (GCANamedValue){setting->option, field, setting->kind == TEXT ? strlen(field) : setting->bytes};
  }
  for (size_t v = 0; v < PETSC_STATIC_ARRAY_LENGTH(others); v++) values[count++] = others[v];
  PetscCall(GCACheckSameOnAll(GCAMatComm(A), count, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
