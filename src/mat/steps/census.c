#include "mat/steps/census.h"

static double Unknowns(double rows, double cols)
{
  return sqrt(rows * cols);
}

/* By how much the blocks on the node outweigh A, which is one of them; or 0. */
static double PeersOverOwn(Mat A, const GCABlockCensus *peers, GCAGrowth growth)
{
  const double rows = (double)A->rmap->N;
  const double cols = (double)A->cmap->N;

  if (rows <= 0 || cols <= 0) return 0;
  return growth == GCA_LIKE_ENTRIES ? peers->entries / (rows * cols) : peers->unknowns / Unknowns(rows, cols);
}

PetscErrorCode GCAMatGetRequest(Mat A, double bytes, GCAGrowth growth, GCAMemoryRequest *request)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  *request = (GCAMemoryRequest){
    .bytes = bytes, .all_blocks = bytes * PeersOverOwn(A, &gca->peers, growth), .before_blocks = gca->peers.used};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From this process's blocks to those of the node. If A is a block itself, its peers are taken to be divided in the
   same way. */
static PetscErrorCode CompleteCensus(Mat A, double unknowns, double entries, GCABlockCensus *census)
{
  double   node[3] = {unknowns, entries, GCAMemoryInUse()};
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCall(GCASumOverNode(GCAMatComm(A), PETSC_STATIC_ARRAY_LENGTH(node), node));

  const double copies = PetscMax(PeersOverOwn(A, &gca->peers, GCA_LIKE_UNKNOWNS), 1);

  *census = (GCABlockCensus){
    .unknowns = copies * node[0], .entries = copies * node[1], .used = PetscMax(node[2], gca->peers.used)};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatCountBlocks(Mat A, PetscInt count, const IS rows[], const IS cols[], GCABlockCensus *census)
{
  double unknowns = 0;
  double entries  = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < count; k++) {
    PetscInt m, n;

    PetscCall(ISGetLocalSize(rows[k], &m));
    PetscCall(ISGetLocalSize(cols[k], &n));
    unknowns += Unknowns((double)m, (double)n);
    entries += (double)m * (double)n;
  }
  PetscCall(CompleteCensus(A, unknowns, entries, census));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatCountDiagonalBlocks(Mat A)
{
  const double rows = (double)A->rmap->n;
  const double cols = (double)A->cmap->n;
  Mat_GCA     *gca;
  PetscMPIInt  processes;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCallMPI(MPI_Comm_size(GCAMatComm(A), &processes));
  if (processes > 1) PetscCall(CompleteCensus(A, Unknowns(rows, cols), rows * cols, &gca->diagonal_blocks));
  PetscFunctionReturn(PETSC_SUCCESS);
}
