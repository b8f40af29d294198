static const char help[] = "Times petsc-gca; see docs/performance.md.\n"
                           "  -sections LIST   of operators,methods,isa,tolerances,kernels,peer,scaling,threads,solve,vectors,storage,reading,ranks,large\n"
                           "  -resolution 64   of the standard sphere, which has 8 s^2 triangles; all other sizes follow it\n"
                           "  -mesh FILE       a closed surface to time too, refined -refine times\n"
                           "  -bodies LIST     of sphere,cube,mesh\n"
                           "  -peer COMMAND    another program to compare with\n";

#include "benchmark.h"

static PetscErrorCode Benchmark(void)
{
  /* "ranks" is for runs under mpiexec, and "large" takes minutes and many gigabytes. */
  static const Part sections[] = {
    {"operators", BenchOperators}, {"methods", BenchMethods}, {"isa", BenchInstructionSets}, {"tolerances", BenchTolerances}, {"kernels", BenchKernels},
    {"peer", BenchPeer},           {"scaling", BenchScaling}, {"threads", BenchThreads},     {"solve", BenchSolve},           {"vectors", BenchVectors},
    {"storage", BenchStorage},     {"reading", BenchReading}, {"ranks", BenchRanks},         {"large", BenchLarge},
  };
  char     mesh[PETSC_MAX_PATH_LEN] = "", peer[PETSC_MAX_PATH_LEN] = "", bodies[64] = "sphere,cube,mesh";
  PetscInt resolution = 64, refine = 0;
  Settings settings = {.rtol = 4e-5, .peer = peer};

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-resolution", &resolution, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-mesh", mesh, sizeof(mesh), NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-refine", &refine, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-bodies", bodies, sizeof(bodies), NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-peer", peer, sizeof(peer), NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-mat_gca_rtol", &settings.rtol, NULL));
  settings.sphere = (Body){BODY_SPHERE, resolution, NULL};
  if (strstr(bodies, "sphere")) settings.bodies[settings.nbodies++] = settings.sphere;
  if (strstr(bodies, "cube")) settings.bodies[settings.nbodies++] = (Body){BODY_CUBE, (resolution * 50 + 63) / 64, NULL};
  if (strstr(bodies, "mesh") && mesh[0]) settings.bodies[settings.nbodies++] = (Body){BODY_FILE, refine, mesh};
  PetscCheck(settings.nbodies, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-bodies must name sphere, cube, or mesh with -mesh FILE");

  Print("petsc-gca benchmark at rtol %.0e; MB is 2^20 bytes\n", (double)settings.rtol);
  PetscCall(StudyRunParts("-sections", PETSC_STATIC_ARRAY_LENGTH(sections), PETSC_STATIC_ARRAY_LENGTH(sections) - 2, sections, &settings));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return PetscGCARunProgram(argc, argv, help, Benchmark);
}
