#include "compress/fetch.h"
#include <petscsf.h>
#include <string.h>

enum {
  UNIT = 512 /* bytes of a PetscSF leaf: large, as each costs several indices */
};

PetscErrorCode GCAParcelCreate(size_t bytes, GCAParcel *parcel)
{
  PetscCall(GCAThreadMallocBytes(bytes, &parcel->data));
  parcel->bytes = bytes;
  return PETSC_SUCCESS;
}

PetscErrorCode GCAParcelDestroy(GCAParcel *parcel)
{
  parcel->bytes = 0;
  return parcel->data ? GCAThreadFree(parcel->data) : PETSC_SUCCESS;
}

PetscErrorCode GCAParcelsDestroy(size_t count, GCAParcel **parcels)
{
  PetscFunctionBegin;
  for (size_t i = 0; *parcels && i < count; i++) PetscCall(GCAParcelDestroy(&(*parcels)[i]));
  PetscCall(PetscFree(*parcels));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscInt first, bytes; /* first counts units */
} Place;

typedef struct {
  const GCAJob *job;
  GCAParcel    *parcel;
  PetscInt      count, sent_units, received_units;
  PetscSFNode  *wish, *unit;   /* the sender and cluster of each parcel, and the sender and place of each unit */
  Place        *asked, *place; /* by cluster on the sender, by wish on the receiver */
  char         *sent, *received;
  PetscSF       sf;
} Exchange;

static PetscInt Units(size_t bytes)
{
  return (PetscInt)((bytes + UNIT - 1) / UNIT);
}

static PetscErrorCode ListWishes(Exchange *x, GCASender sender, bool wanted[])
{
  const GCATree *tree = x->job->tree;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(tree->nclusters, &x->wish, tree->nclusters, &x->asked, tree->nclusters, &x->place));
  for (PetscInt c = 0; c < tree->nclusters; c++) {
    if (!wanted[c]) continue;
    const PetscInt holder = sender == GCA_FROM_OWNER ? c : tree->cluster[c].father;

    if (!GCAOwns(x->job->partition, holder) && !x->parcel[c].data) x->wish[x->count++] = (PetscSFNode){x->job->partition->cluster[holder].owner, c};
    wanted[c] = false;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Wrap(Exchange *x, const PetscInt degree[])
{
  PetscFunctionBegin;
  for (PetscInt c = 0; c < x->job->tree->nclusters; c++) {
    x->asked[c] = (Place){x->sent_units, degree[c] ? (PetscInt)x->parcel[c].bytes : 0};
    x->sent_units += Units(x->asked[c].bytes);
  }
  PetscCall(PetscCalloc1((size_t)x->sent_units * UNIT, &x->sent));
  for (PetscInt c = 0; c < x->job->tree->nclusters; c++)
    if (x->asked[c].bytes) memcpy(x->sent + (size_t)x->asked[c].first * UNIT, x->parcel[c].data, x->asked[c].bytes);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListUnits(Exchange *x)
{
  PetscFunctionBegin;
  for (PetscInt w = 0; w < x->count; w++) x->received_units += Units(x->place[w].bytes);
  PetscCall(PetscMalloc1(x->received_units, &x->unit));
  PetscCall(PetscMalloc1((size_t)x->received_units * UNIT, &x->received));
  for (PetscInt w = 0, next = 0; w < x->count; w++)
    for (PetscInt u = 0; u < Units(x->place[w].bytes); u++) x->unit[next++] = (PetscSFNode){x->wish[w].rank, x->place[w].first + u};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Unwrap(const Exchange *x)
{
  PetscFunctionBegin;
  for (PetscInt w = 0, next = 0; w < x->count; next += Units(x->place[w++].bytes)) {
    if (!x->place[w].bytes) continue;
    PetscCall(GCAParcelCreate(x->place[w].bytes, &x->parcel[x->wish[w].index]));
    memcpy(x->parcel[x->wish[w].index].data, x->received + (size_t)next * UNIT, x->place[w].bytes);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Move(Exchange *x, GCASender sender, bool wanted[], MPI_Datatype unit)
{
  const MPI_Comm  comm = x->job->op->comm;
  const PetscInt *degree;

  PetscFunctionBegin;
  GCACallOnAll(comm, ListWishes(x, sender, wanted));
  PetscCall(PetscSFCreate(comm, &x->sf));
  PetscCall(PetscSFSetGraph(x->sf, x->job->tree->nclusters, x->count, NULL, PETSC_USE_POINTER, x->wish, PETSC_USE_POINTER));
  PetscCall(PetscSFComputeDegreeBegin(x->sf, &degree));
  PetscCall(PetscSFComputeDegreeEnd(x->sf, &degree));
  GCACallOnAll(comm, Wrap(x, degree));
  PetscCall(PetscSFBcastBegin(x->sf, MPIU_2INT, x->asked, x->place, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(x->sf, MPIU_2INT, x->asked, x->place, MPI_REPLACE));
  GCACallOnAll(comm, ListUnits(x));
  PetscCall(PetscSFSetGraph(x->sf, x->sent_units, x->received_units, NULL, PETSC_USE_POINTER, x->unit, PETSC_USE_POINTER));
  PetscCall(PetscSFBcastBegin(x->sf, unit, x->sent, x->received, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(x->sf, unit, x->sent, x->received, MPI_REPLACE));
  GCACallOnAll(comm, Unwrap(x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAFetch(const GCAJob *job, GCASender sender, bool wanted[], GCAParcel parcel[])
{
  Exchange       x = {.job = job, .parcel = parcel};
  MPI_Datatype   unit;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  if (!job->partition->shared_depth) PetscFunctionReturn(PetscArrayzero(wanted, job->tree->nclusters));
  PetscCallMPI(MPI_Type_contiguous(UNIT / (int)sizeof(PetscInt), MPIU_INT, &unit));
  PetscCallMPI(MPI_Type_commit(&unit));
  ierr = Move(&x, sender, wanted, unit);
  PetscCall(PetscSFDestroy(&x.sf));
  PetscCallMPI(MPI_Type_free(&unit));
  PetscCall(PetscFree3(x.wish, x.asked, x.place));
  PetscCall(PetscFree(x.unit));
  PetscCall(PetscFree(x.sent));
  PetscCall(PetscFree(x.received));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
