#include "source/points.h"
#include "base/error.h"
#include "base/memory.h"

/* A cohort's processes need not be consecutive. So each cohort leaves zero what the others give, and the leaders
   combine their bits. */
PetscErrorCode GCAShareReals(MPI_Comm comm, GCACohort *cohort, size_t total, PetscReal array[], size_t first,
                             size_t count, const PetscReal own[])
{
  const size_t piece = (size_t)1 << 20; /* reals in one reduction, whose buffers MPI allocates */
  MPI_Comm     leaders;

  PetscFunctionBegin;
  if (GCACohortLeads(cohort)) memset(array, 0, total * sizeof(*array));
  GCACallOnCohorts(comm, cohort, PETSC_SUCCESS);
  if (count) memcpy(array + first, own, count * sizeof(*array));
  GCACallOnCohorts(comm, cohort, PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_split(comm, GCACohortLeads(cohort) ? 0 : 1, 0, &leaders));
  for (size_t at = 0; at < total && GCACohortLeads(cohort); at += piece) {
    const int bytes = (int)(PetscMin(piece, total - at) * sizeof(*array));

    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, array + at, bytes, MPI_BYTE, MPI_BOR, leaders));
  }
  PetscCallMPI(MPI_Comm_free(&leaders));
  GCACallOnCohorts(comm, cohort, PETSC_SUCCESS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckPoints(PetscInt dim, PetscInt count, const PetscReal points[])
{
  const PetscReal largest = 1e100; /* the cube of a distance must not overflow */

  PetscFunctionBegin;
  PetscCheck(dim >= 1 && dim <= 3, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "Points have 1, 2 or 3 coordinates, not %" PetscInt_FMT, dim);
  PetscCheck(count >= 0, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "Each rank must give the number of its own points, not %" PetscInt_FMT, count);
  PetscCheck(points || !count, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL,
             "The coordinates of %" PetscInt_FMT " points are NULL", count);
  for (size_t k = 0; k < (size_t)dim * (size_t)count; k++)
    PetscCheck(fabs(points[k]) <= largest, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
               "This rank's point %zu has the coordinate %g, but coordinates must be finite and at most %g",
               k / (size_t)dim, points[k], largest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The side's strengths and scales, and the boxes of this process's points. */
static PetscErrorCode Prepare(GCACohort *cohort, PetscInt dim, PetscInt count, const PetscReal points[],
                              GCASourceSide *side, GCABox **box)
{
  const GCARange own = GCACohortPart(cohort, side->nodes);

  PetscFunctionBegin;
  PetscCall(GCASourceSideAllocate(cohort, side->nodes, side->bs, side));
  for (PetscInt i = own.first; i < own.end; i++) side->strength[i] = side->scale[i] = 1;
  PetscCall(PetscCalloc1(count, box));
  for (PetscInt i = 0; i < count; i++)
    for (PetscInt d = 0; d < dim; d++) (*box)[i].lo[d] = (*box)[i].hi[d] = points[(size_t)dim * (size_t)i + (size_t)d];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASourceSideGatherPoints(MPI_Comm comm, PetscInt dim, PetscInt count, const PetscReal points[],
                                         PetscInt bs, GCASourceSide *side)
{
  const int64_t  own   = count;
  const size_t   reals = sizeof(GCABox) / sizeof(PetscReal);
  int64_t        total, end;
  GCABox        *box = NULL;
  GCACohort     *cohort;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  GCACallOnAll(comm, CheckPoints(dim, count, points));
  PetscCallMPI(MPI_Allreduce(&own, &total, 1, MPI_INT64_T, MPI_SUM, comm));
  PetscCallMPI(MPI_Scan(&own, &end, 1, MPI_INT64_T, MPI_SUM, comm));
  PetscCheck(total > 0, comm, PETSC_ERR_ARG_SIZ, "No rank gave a point, and the matrix needs at least one");
  PetscCheck(total <= INT32_MAX / bs, comm, PETSC_ERR_ARG_SIZ,
             "%lld points are too many for one matrix. Split them over several", (long long)total);
  *side = (GCASourceSide){.nodes = (PetscInt)total, .bs = bs};
  PetscCall(GCACohortCreate(comm, &cohort));
  const double bytes = (double)total * (sizeof(GCABox) + 2 * sizeof(PetscReal)) / GCACohortSize(cohort);

  ierr = GCACheckMemory(comm, bytes, "Split them over several matrices.", "Holding %lld points", (long long)total);
  if (!ierr) ierr = GCACohortAgree(comm, cohort, Prepare(cohort, dim, count, points, side, &box));
  if (!ierr)
    ierr = GCAShareReals(comm, cohort, reals * total, (PetscReal *)side->box, reals * (end - own), reals * own,
                         (PetscReal *)box);
  PetscCall(PetscFree(box));
  PetscCall(GCACohortDestroy(&cohort));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
