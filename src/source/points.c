#include "source/points.h"
#include "base/error.h"
#include "base/memory.h"

PetscErrorCode GCAShareItems(MPI_Comm comm, PetscInt count, size_t item_bytes, void *items)
{
  const PetscMPIInt own = (PetscMPIInt)count;
  PetscMPIInt       size, *counts, *starts;
  MPI_Datatype      item;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(PetscCalloc2(size, &counts, size, &starts));
  PetscCallMPI(MPI_Allgather(&own, 1, MPI_INT, counts, 1, MPI_INT, comm));
  for (PetscMPIInt r = 1; r < size; r++) starts[r] = starts[r - 1] + counts[r - 1];
  PetscCallMPI(MPI_Type_contiguous((int)item_bytes, MPI_BYTE, &item));
  PetscCallMPI(MPI_Type_commit(&item));
  PetscCallMPI(MPI_Allgatherv(MPI_IN_PLACE, 0, MPI_DATATYPE_NULL, items, counts, starts, item, comm));
  PetscCallMPI(MPI_Type_free(&item));
  PetscCall(PetscFree2(counts, starts));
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

static PetscErrorCode Allocate(GCASourceSide *side)
{
  PetscFunctionBegin;
  PetscCall(PetscCalloc1(side->nodes, &side->box));
  PetscCall(PetscMalloc1(side->nodes, &side->strength));
  PetscCall(PetscMalloc1(side->nodes, &side->scale));
  for (PetscInt i = 0; i < side->nodes; i++) side->strength[i] = side->scale[i] = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASourceSideGatherPoints(MPI_Comm comm, PetscInt dim, PetscInt count, const PetscReal points[],
                                         PetscInt bs, GCASourceSide *side)
{
  const int64_t own = count;
  int64_t       total, end;

  PetscFunctionBegin;
  GCACallOnAll(comm, CheckPoints(dim, count, points));
  PetscCallMPI(MPI_Allreduce(&own, &total, 1, MPI_INT64_T, MPI_SUM, comm));
  PetscCallMPI(MPI_Scan(&own, &end, 1, MPI_INT64_T, MPI_SUM, comm));
  PetscCheck(total > 0, comm, PETSC_ERR_ARG_SIZ, "No rank gave a point, and the matrix needs at least one");
  PetscCheck(total <= INT32_MAX / bs, comm, PETSC_ERR_ARG_SIZ,
             "%lld points are too many for one matrix. Split them over several", (long long)total);
  PetscCall(GCACheckMemory(comm, (double)total * (sizeof(GCABox) + 2 * sizeof(PetscReal)),
                           "Split them over several matrices.", "Holding %lld points on every rank", (long long)total));
  *side = (GCASourceSide){.nodes = (PetscInt)total, .bs = bs};
  GCACallOnAll(comm, Allocate(side));
  for (PetscInt i = 0; i < count; i++)
    for (PetscInt d = 0; d < dim; d++)
      side->box[end - own + i].lo[d] = side->box[end - own + i].hi[d] = points[(size_t)dim * (size_t)i + (size_t)d];
  PetscCall(GCAShareItems(comm, count, sizeof(GCABox), side->box));
  PetscFunctionReturn(PETSC_SUCCESS);
}
