#include "base/mail.h"
#include "base/error.h"
#include <limits.h>
#include <string.h>

enum {
  UNIT = 16 /* bytes: of a letter's header, which holds its size, of its alignment, and of what MPI counts */
};

static size_t WholeUnits(size_t bytes)
{
  return (bytes + UNIT - 1) / UNIT * UNIT;
}

PetscErrorCode GCAMailSetUp(MPI_Comm comm, GCAMail *mail)
{
  PetscFunctionBegin;
  *mail = (GCAMail){.comm = comm};
  PetscCallMPI(MPI_Comm_rank(comm, &mail->process));
  PetscCallMPI(MPI_Comm_size(comm, &mail->size));
  PetscCall(PetscCalloc1(mail->size, &mail->outgoing));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMailWrite(GCAMail *mail, PetscMPIInt receiver, size_t bytes, void *letter)
{
  GCAMailbag  *bag = &mail->outgoing[receiver];
  const size_t end = bag->used + UNIT + WholeUnits(bytes);

  PetscFunctionBegin;
  PetscCheck(end / UNIT < INT_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "One rank has more than 32 GB to send to another. Use more ranks");
  if (end > bag->capacity) {
    PetscCall(PetscRealloc(end + end / 2, &bag->data));
    bag->capacity = end + end / 2;
  }
  memset(bag->data + end - UNIT, 0, UNIT);
  memset(bag->data + bag->used, 0, UNIT);
  memcpy(bag->data + bag->used, &bytes, sizeof(bytes));
  *(void **)letter = bag->data + bag->used + UNIT;
  bag->used        = end;
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  GCAMail     *mail;
  int         *sent_units, *received_units; /* by process */
  GCAMailbag  *incoming;
  MPI_Request *request;
} Delivery;

static PetscErrorCode CountOutgoing(Delivery *delivery)
{
  const PetscMPIInt size = delivery->mail->size;

  PetscFunctionBegin;
  PetscCall(PetscCalloc4(size, &delivery->sent_units, size, &delivery->received_units, size, &delivery->incoming,
                         2 * size, &delivery->request));
  for (PetscMPIInt peer = 0; peer < size; peer++)
    delivery->sent_units[peer] = (int)(delivery->mail->outgoing[peer].used / UNIT);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A process's letters to itself are read where they are. */
static PetscErrorCode MakeRoom(Delivery *delivery)
{
  GCAMail *mail = delivery->mail;

  PetscFunctionBegin;
  delivery->incoming[mail->process] = mail->outgoing[mail->process];
  mail->outgoing[mail->process]     = (GCAMailbag){0};
  for (PetscMPIInt peer = 0; peer < mail->size; peer++) {
    if (peer == mail->process) continue;
    delivery->incoming[peer].used = (size_t)delivery->received_units[peer] * UNIT;
    PetscCall(PetscMalloc(delivery->incoming[peer].used, &delivery->incoming[peer].data));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Transfer(Delivery *delivery)
{
  const GCAMail *mail = delivery->mail;
  MPI_Request   *next = delivery->request;
  MPI_Datatype   unit;
  PetscMPIInt    tag;

  PetscFunctionBegin;
  PetscCall(PetscCommGetNewTag(mail->comm, &tag));
  PetscCallMPI(MPI_Type_contiguous(UNIT, MPI_BYTE, &unit));
  PetscCallMPI(MPI_Type_commit(&unit));
  for (PetscMPIInt peer = 0; peer < mail->size; peer++) {
    if (peer == mail->process) continue;
    if (delivery->received_units[peer])
      PetscCallMPI(
        MPI_Irecv(delivery->incoming[peer].data, delivery->received_units[peer], unit, peer, tag, mail->comm, next++));
    if (delivery->sent_units[peer])
      PetscCallMPI(
        MPI_Isend(mail->outgoing[peer].data, delivery->sent_units[peer], unit, peer, tag, mail->comm, next++));
  }
  PetscCallMPI(MPI_Waitall((int)(next - delivery->request), delivery->request, MPI_STATUSES_IGNORE));
  PetscCallMPI(MPI_Type_free(&unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EmptyBags(PetscMPIInt count, GCAMailbag bag[])
{
  PetscFunctionBegin;
  for (PetscMPIInt peer = 0; bag && peer < count; peer++) {
    PetscCall(PetscFree(bag[peer].data));
    bag[peer] = (GCAMailbag){0};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadAll(const Delivery *delivery, GCALetterReader *read, void *ctx)
{
  PetscFunctionBegin;
  PetscCall(EmptyBags(delivery->mail->size, delivery->mail->outgoing));
  for (PetscMPIInt peer = 0; peer < delivery->mail->size; peer++) {
    GCAMailbag *bag = &delivery->incoming[peer];

    for (size_t at = 0, bytes = 0; at < bag->used; at += UNIT + WholeUnits(bytes)) {
      memcpy(&bytes, bag->data + at, sizeof(bytes));
      PetscCall(read(ctx, peer, bag->data + at + UNIT, bytes));
    }
    PetscCall(EmptyBags(1, bag));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Deliver(Delivery *delivery, GCALetterReader *read, void *ctx)
{
  const GCAMail *mail = delivery->mail;

  PetscFunctionBegin;
  GCACallOnAll(mail->comm, CountOutgoing(delivery));
  PetscCallMPI(MPI_Alltoall(delivery->sent_units, 1, MPI_INT, delivery->received_units, 1, MPI_INT, mail->comm));
  GCACallOnAll(mail->comm, MakeRoom(delivery));
  if (mail->size > 1) PetscCall(Transfer(delivery));
  GCACallOnAll(mail->comm, ReadAll(delivery, read, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMailDeliver(GCAMail *mail, GCALetterReader *read, void *ctx)
{
  Delivery       delivery = {.mail = mail};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = Deliver(&delivery, read, ctx);
  PetscCall(EmptyBags(mail->size, delivery.incoming));
  PetscCall(PetscFree4(delivery.sent_units, delivery.received_units, delivery.incoming, delivery.request));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMailDestroy(GCAMail *mail)
{
  PetscFunctionBegin;
  PetscCall(EmptyBags(mail->size, mail->outgoing));
  PetscCall(PetscFree(mail->outgoing));
  PetscFunctionReturn(PETSC_SUCCESS);
}
