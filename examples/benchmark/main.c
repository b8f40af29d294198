static const char help[] =
  "Times petsc-gca; see docs/performance.md.\n"
  "  -sections LIST   of direct,operators,methods,isa,tolerances,kernels,sums,peer,scaling,"
  "threads,solve,vectors,storage,reading,halves;\n"
  "                   and, only if named, ranks,nodes,systems,large,million\n"
  "  -resolution 64   of the standard sphere, which has 8 s^2 triangles; all other sizes follow it\n"
  "  -mesh FILE       a closed surface to time too, refined -refine times\n"
  "  -bodies LIST     of sphere,cube,mesh\n"
  "  -peer COMMAND    another program to compare with\n"
  "  -factor_peer COMMAND  the same for the direct solver\n";

#include "factor.h"

static PetscErrorCode Benchmark(void)
{
  /* The last five run only if they are named: three are for mpiexec, and two take minutes and many gigabytes. */
  const size_t      named_only     = 5;
  const PetscReal   paper_accuracy = 4e-5; /* the rtol with which the standard sphere meets the paper's table */
  static const Part sections[]     = {
        {"direct", BenchDirect},
        {"operators", BenchOperators},
        {"methods", BenchMethods},
        {"isa", BenchInstructionSets},
        {"tolerances", BenchTolerances},
        {"kernels", BenchKernels},
        {"sums", BenchSums},
        {"peer", BenchPeer},
        {"scaling", BenchScaling},
        {"threads", BenchThreads},
        {"solve", BenchSolve},
        {"vectors", BenchVectors},
        {"storage", BenchStorage},
        {"reading", BenchReading},
        {"halves", BenchHalves},
        {"ranks", BenchRanks},
        {"nodes", BenchNodes},
        {"systems", BenchSystems},
        {"large", BenchLarge},
        {"million", BenchMillion},
  };
  char      mesh[PETSC_MAX_PATH_LEN]        = "";
  char      peer[PETSC_MAX_PATH_LEN]        = "";
  char      factor_peer[PETSC_MAX_PATH_LEN] = "";
  char      bodies[64]                      = "sphere,cube,mesh";
  PetscInt  resolution                      = STANDARD_SPHERE;
  PetscInt  refine                          = 0;
  PetscBool has_rtol;
  Settings  settings = {.rtol = paper_accuracy, .peer = peer, .factor_peer = factor_peer};

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-resolution", &resolution, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-mesh", mesh, sizeof(mesh), NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-refine", &refine, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-bodies", bodies, sizeof(bodies), NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-peer", peer, sizeof(peer), NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-factor_peer", factor_peer, sizeof(factor_peer), NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-mat_gca_rtol", &settings.rtol, &has_rtol));
  const PetscInt cube_size = (resolution * STANDARD_CUBE + STANDARD_SPHERE - 1) / STANDARD_SPHERE;

  settings.sphere = (Body){BODY_SPHERE, resolution, NULL};
  if (strstr(bodies, "sphere")) settings.bodies[settings.nbodies++] = settings.sphere;
  if (strstr(bodies, "cube")) settings.bodies[settings.nbodies++] = (Body){BODY_CUBE, cube_size, NULL};
  if (strstr(bodies, "mesh") && mesh[0]) settings.bodies[settings.nbodies++] = (Body){BODY_FILE, refine, mesh};
  PetscCheck(settings.nbodies, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-bodies must name sphere, cube, or mesh with -mesh FILE");

  Print("petsc-gca benchmark at rtol %.0e, and %.0e for the direct solver; MB is 2^20 bytes\n", (double)settings.rtol,
        (double)(has_rtol ? settings.rtol : DIRECT_RTOL));
  PetscCall(StudyRunParts("-sections", PETSC_STATIC_ARRAY_LENGTH(sections),
                          PETSC_STATIC_ARRAY_LENGTH(sections) - named_only, sections, &settings));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return PetscGCARunProgram(argc, argv, help, Benchmark);
}
