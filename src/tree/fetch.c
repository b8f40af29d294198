#include "tree/fetch.h"
#include "base/error.h"
#include "base/mail.h"
#include <string.h>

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

/* A request is a letter of one PetscInt, the cluster. An answer is the parcel's bytes and then the cluster. */
typedef struct {
  GCAMail    requests, answers;
  GCAParcel *parcel;
} Exchange;

/* The first from c on, or the number of clusters. Few are wanted, and memchr() skips the others fastest. */
static PetscInt NextWanted(const GCATree *tree, const bool wanted[], PetscInt c)
{
  const bool *next = memchr(wanted + c, true, (size_t)(tree->nclusters - c));

  return next ? (PetscInt)(next - wanted) : tree->nclusters;
}

static PetscErrorCode Ask(Exchange *exchange, const GCATree *tree, const GCAPartition *partition, GCASender sender,
                          bool wanted[])
{
  PetscFunctionBegin;
  PetscCall(GCAMailSetUp(partition->comm, &exchange->requests));
  PetscCall(GCAMailSetUp(partition->comm, &exchange->answers));
  for (PetscInt c = NextWanted(tree, wanted, 0); c < tree->nclusters; c = NextWanted(tree, wanted, c + 1)) {
    const PetscInt holder = sender == GCA_FROM_OWNER ? c : tree->cluster[c].father;
    PetscInt      *request;

    wanted[c] = false;
    if (GCAOwns(partition, holder) || exchange->parcel[c].data) continue;
    PetscCall(GCAMailWrite(&exchange->requests, partition->cluster[holder].owner, sizeof(c), &request));
    *request = c;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Answer(void *ctx, PetscMPIInt asker, const void *request, PETSC_UNUSED size_t bytes)
{
  Exchange        *exchange = ctx;
  const PetscInt   c        = *(const PetscInt *)request;
  const GCAParcel *parcel   = &exchange->parcel[c];
  char            *answer;

  PetscFunctionBegin;
  if (!parcel->bytes) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GCAMailWrite(&exchange->answers, asker, parcel->bytes + sizeof(c), &answer));
  memcpy(answer, parcel->data, parcel->bytes);
  memcpy(answer + parcel->bytes, &c, sizeof(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Keep(void *ctx, PETSC_UNUSED PetscMPIInt sender, const void *answer, size_t bytes)
{
  const Exchange *exchange = ctx;
  PetscInt        c;

  PetscFunctionBegin;
  bytes -= sizeof(c);
  memcpy(&c, (const char *)answer + bytes, sizeof(c));
  PetscCall(GCAParcelCreate(bytes, &exchange->parcel[c]));
  memcpy(exchange->parcel[c].data, answer, bytes);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAFetch(const GCATree *tree, const GCAPartition *partition, GCASender sender, bool wanted[],
                        GCAParcel parcel[])
{
  Exchange       exchange = {.parcel = parcel};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = GCAAgreeOnError(partition->comm, Ask(&exchange, tree, partition, sender, wanted));
  if (!ierr) ierr = GCAMailDeliver(&exchange.requests, Answer, &exchange);
  if (!ierr) ierr = GCAMailDeliver(&exchange.answers, Keep, &exchange);
  PetscCall(GCAMailDestroy(&exchange.requests));
  PetscCall(GCAMailDestroy(&exchange.answers));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
