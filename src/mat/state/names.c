/* The names of the matrix's public enums, as the options spell them, in the form that PetscOptionsEnum() takes. */
#include <petscgca.h>

/* The arrays are exported through pointers. A program holds its own copy of an exported array, whose size could then
   never grow. */
static const char *const shapes[]     = {"none",   "sphere",      "cube",           "square",
                                         "circle", "MatGCAShape", "MAT_GCA_SHAPE_", NULL};
const char *const *const MatGCAShapes = shapes;

static const char *const operators[] = {
  "single", "double", "adjoint", "hypersingular", "MatGCAOperator", "MAT_GCA_OPERATOR_", NULL};
const char *const *const MatGCAOperators = operators;

static const char *const spaces[]     = {"default", "p0", "p1", "dp1", "MatGCASpace", "MAT_GCA_SPACE_", NULL};
const char *const *const MatGCASpaces = spaces - MAT_GCA_SPACE_DEFAULT;

static const char *const methods[] = {"h2", "hybrid", "green", "aca", "dense", "MatGCAMethod", "MAT_GCA_METHOD_", NULL};
const char *const *const MatGCAMethods = methods;

static const char *const isas[] = {"auto", "plain", "avx2", "avx512", "MatGCAInstructionSet", "MAT_GCA_ISA_", NULL};
const char *const *const MatGCAInstructionSets = isas;

static const char *const statistics[]     = {"seconds",
                                             "seconds_mesh",
                                             "seconds_trees",
                                             "seconds_bases",
                                             "seconds_far",
                                             "seconds_near",
                                             "seconds_plan",
                                             "bytes",
                                             "bytes_near",
                                             "bytes_far",
                                             "bytes_bases",
                                             "bytes_geometry",
                                             "product_flops",
                                             "product_messages",
                                             "product_message_bytes",
                                             "near_blocks",
                                             "far_blocks",
                                             "largest_rank",
                                             "mean_rank",
                                             "evaluations",
                                             "MatGCAStatistic",
                                             "MAT_GCA_STAT_",
                                             NULL};
const char *const *const MatGCAStatistics = statistics;

static const char *const sides[]     = {"rows", "cols", "MatGCASide", "MAT_GCA_", NULL};
const char *const *const MatGCASides = sides;

static const char *const domains[]     = {"interior", "exterior", "MatGCADomain", "MAT_GCA_DOMAIN_", NULL};
const char *const *const MatGCADomains = domains;

static const char *const potentials[] = {
  "single", "double", "single_gradient", "double_gradient", "MatGCAPotential", "MAT_GCA_POTENTIAL_", NULL};
const char *const *const MatGCAPotentials = potentials;
