/* The paper's Dirichlet problem, against another program that solves it. */
#include "benchmark.h"

enum {
  V_SETUP,
  K_SETUP,
  BOTH_SETUPS,
  V_PRODUCT,
  SOLVE,
  ITERATIONS,
  V_MEGABYTES,
  K_MEGABYTES,
  ERROR_1,
  FIGURES = ERROR_1 + HARMONICS
};

/* As a peer prints them. Times are in seconds; the solve is the first of the three. */
static const char *const figure_names[FIGURES] = {"v_setup", "k_setup",      "v_k_setup",   "v_product",
                                                  "solve_1", "iterations_1", "v_megabytes", "k_megabytes",
                                                  "error_1", "error_2",      "error_3"};

static PetscErrorCode RunOurs(const Settings *settings, Body body, double figure[FIGURES], int *triangles)
{
  Mat             V, K;
  Cost            v, k;
  HarmonicResult  result[HARMONICS];
  const PaperRow *paper = NULL;

  PetscFunctionBeginUser;
  PetscCall(StudyBuild(body, MAT_GCA_OPERATOR_SINGLE, settings->rtol, &V, &v));
  PetscCall(StudyBuild(body, MAT_GCA_OPERATOR_DOUBLE, settings->rtol, &K, &k));
  PetscCall(StudyTimeProduct(V, &figure[V_PRODUCT]));
  PetscCall(StudySolveDirichlet(V, K, result));
  figure[V_SETUP]     = v.seconds;
  figure[K_SETUP]     = k.seconds;
  figure[BOTH_SETUPS] = v.seconds + k.seconds;
  figure[SOLVE]       = result[0].seconds;
  figure[ITERATIONS]  = (double)result[0].iterations;
  figure[V_MEGABYTES] = v.megabytes;
  figure[K_MEGABYTES] = k.megabytes;
  for (int j = 0; j < HARMONICS; j++) figure[ERROR_1 + j] = result[j].error;
  *triangles = v.triangles;

  PetscCall(PaperFindRow(V, &paper));
  Print("%s of %d triangles, peak %.0f MB for V and K", body_names[body.kind], v.triangles,
        PetscMax(v.peak_megabytes, v.megabytes + k.peak_megabytes));
  if (paper) Print(", %s the accuracy of the paper's table", StudyMeetsTable(paper, result) ? "at" : "NOT at");
  Print("\n");
  PetscCall(MatDestroy(&V));
  PetscCall(MatDestroy(&K));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadPeer(const char command[], int count, const char *const names[], double figure[])
{
  char  line[256];
  FILE *output = popen(command, "r"); // NOLINT(cert-env33-c): running the user's command is the purpose

  PetscFunctionBeginUser;
  PetscCheck(output, PETSC_COMM_SELF, PETSC_ERR_SYS, "Cannot run %s", command);
  while (fgets(line, sizeof(line), output)) {
    const size_t length = strcspn(line, " \t");

    for (int f = 0; f < count; f++)
      if (length == strlen(names[f]) && !strncmp(line, names[f], length)) figure[f] = strtod(line + length, NULL);
  }
  PetscCheck(!pclose(output), PETSC_COMM_SELF, PETSC_ERR_SYS, "The peer failed: %s", command);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs "PEER sphere TRIANGLES" or "PEER file PATH REFINEMENTS". */
static PetscErrorCode RunPeer(const Settings *settings, Body body, int triangles, double figure[FIGURES])
{
  char command[2 * PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  if (body.kind == BODY_FILE) {
    PetscCheck(!setenv("GCA_PEER_MESH", body.file, 1), PETSC_COMM_SELF, PETSC_ERR_SYS,
               "Cannot pass the mesh to the peer");
    PetscCall(
      PetscSNPrintf(command, sizeof(command), "%s file \"$GCA_PEER_MESH\" %" PetscInt_FMT, settings->peer, body.size));
  } else PetscCall(PetscSNPrintf(command, sizeof(command), "%s sphere %d", settings->peer, triangles));
  PetscCall(ReadPeer(command, FIGURES, figure_names, figure));
  figure[BOTH_SETUPS] = figure[V_SETUP] + figure[K_SETUP];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tuned H2Lib on the sphere of 32768, as multiples of the limits of the AVX-512 machine on which it was timed. */
static PetscErrorCode EstimateH2Lib(const Settings *settings, double figure[FIGURES])
{
  Limits limits;

  PetscFunctionBeginUser;
  figure[V_MEGABYTES] = 180;
  figure[K_MEGABYTES] = 135;
  if (GCAIsaWidest() != GCA_ISA_AVX512) {
    Print("The peer is tuned H2Lib. Its times can be estimated only on a machine with AVX-512: name a program to time "
          "with PEER=COMMAND.\n");
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MeasureWidestLimits(settings, &limits));
  figure[BOTH_SETUPS] = 9.2e10 / limits.evaluations;
  figure[V_PRODUCT]   = 7.3e8 / limits.bytes;
  figure[SOLVE]       = 1.05e11 / limits.bytes;
  Print("The peer is tuned H2Lib. Its times are not measured, but estimated from this machine's limits.\n");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BenchPeer(const void *ctx)
{
  const Settings *settings = ctx;

  PetscFunctionBeginUser;
  for (const Body *body = settings->bodies; body < settings->bodies + settings->nbodies; body++) {
    double ours[FIGURES], theirs[FIGURES];
    int    triangles = 0;

    if (body->kind == BODY_CUBE) continue;
    for (int f = 0; f < FIGURES; f++) theirs[f] = NAN;
    PetscCall(RunOurs(settings, *body, ours, &triangles));
    if (settings->peer[0]) PetscCall(RunPeer(settings, *body, triangles, theirs));
    else if (body->kind == BODY_SPHERE && triangles == STANDARD_TRIANGLES) PetscCall(EstimateH2Lib(settings, theirs));
    Print("%-14s %11s %11s %11s\n", "", "petsc-gca", "peer", "peer / ours");
    for (int f = 0; f < FIGURES; f++) {
      Print("%-14s %11.4g", figure_names[f], ours[f]);
      if (!isnan(theirs[f])) Print(" %11.4g %11.2f", theirs[f], theirs[f] / ours[f]);
      Print("\n");
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
