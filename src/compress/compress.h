/* From an entry source to a compressed operator. */
#pragma once
#include "operator/operator.h"

typedef enum {
  GCA_METHOD_H2,
  GCA_METHOD_HYBRID,
  GCA_METHOD_GREEN,
  GCA_METHOD_ACA,
  GCA_METHOD_DENSE
} GCAMethod;

/* Where order, leaf_size, delta, eta or aca_tol is not positive, rtol chooses it. */
typedef struct {
  GCAMethod method;
  PetscReal rtol;
  PetscInt  order, leaf_size;
  PetscReal delta, eta, aca_tol;
  PetscBool recompress;
  PetscInt  threads;
  GCAIsa    isa;
  PetscBool stability; /* also find the stability constants and the error bound */
  /* May be NULL. Called by the main thread of each process, with the share of the phase that it has done. */
  PetscErrorCode (*monitor)(void *ctx, const char phase[], PetscReal done);
  void *monitor_ctx;
} GCACompressSettings;

typedef enum {
  GCA_PHASE_TREES,
  GCA_PHASE_BASES,
  GCA_PHASE_FAR,
  GCA_PHASE_NEAR,
  GCA_PHASE_PLAN,
  GCA_PHASES
} GCAPhase;

/* What was chosen and found; the same on all processes, but for the times and evaluations. */
typedef struct {
  PetscInt       order, leaf_size; /* order is the largest that a cluster used */
  PetscReal      eta;
  PetscReal      stability;   /* the largest Lambda_t, if asked for */
  PetscReal      error_bound; /* on the spectral norm of the interpolation error, if asked for */
  PetscBool      unchecked;   /* the entries proved rough, and are too many to read them all */
  PetscLogDouble seconds[GCA_PHASES], evaluations;
  PetscLogDouble task_seconds; /* of the main thread's CPU time, for this process's own bases and blocks */
} GCACompressReport;

/* The defaults: h2, recompressed, rtol 1e-6, one thread, the widest instruction set. */
GCACompressSettings GCACompressDefaults(void);

/* Collective. The operator does not refer to the source afterwards. */
PetscErrorCode GCACompress(MPI_Comm comm, const GCASource *source, const GCACompressSettings *settings,
                           GCAOperator **op, GCACompressReport *report);

/* Collective. Estimates |A - op|_2 / |A|_2, unscaled and scaled, from a sample of exact rows. */
PetscErrorCode GCAEstimateError(GCAOperator *op, const GCASource *source, PetscReal rtol, PetscReal *unscaled,
                                PetscReal *scaled);
