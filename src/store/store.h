/* The parts of a saved matrix that know nothing of meshes and settings. What takes the archive is collective. */
#pragma once
#include "operator/storage.h"
#include "store/archive.h"

/* A frame with the tree, then one for each cluster. No process holds more than its own share and one piece. */
PetscErrorCode GCAOperatorSave(GCAArchive *archive, const GCAOperator *op);
/* size is the rows and columns that it must have. It is balanced anew for these processes, and still needs its
   layouts. A real file gives real matrices. So does a complex one if real is set, as far as its numbers are real. */
PetscErrorCode GCAOperatorLoad(GCAArchive *archive, GCAIsa isa, const PetscInt size[2], PetscBool real,
                               GCAOperator **op);

PetscErrorCode GCASparseSave(GCAArchive *archive, Mat sparse);
/* Creates an AIJ matrix with these layouts. */
PetscErrorCode GCASparseLoad(GCAArchive *archive, PetscLayout rows, PetscLayout cols, Mat *sparse);

/* The sizes and boxes of a source without a mesh. The caller destroys the stand-in, also if the decoder is damaged. */
void           GCAPutStandIn(GCAEncoder *out, const GCASource *source);
PetscErrorCode GCAGetStandIn(GCADecoder *in, GCASource **stand_in);
PetscBool      GCAIsStandIn(const GCASource *source);
/* Whether the source has the stand-in's sizes and symmetry. */
PetscBool GCAStandInMatches(const GCASource *stand_in, const GCASource *source);
/* Whether the source, which may be NULL, is a user's and matches the stand-in, so that it can take its place. */
PetscBool GCAStandInFits(const GCASource *stand_in, const GCASource *source);

/* The end of the run of clusters from first on that have one owner and fill about a piece; bytes has each cluster's. */
static inline PetscInt GCARunEnd(const GCAOperator *op, const uint64_t bytes[], PetscInt first)
{
  const PetscMPIInt owner = op->partition.cluster[first].owner;
  uint64_t          sum   = bytes[first];
  PetscInt          end   = first + 1;

  for (; end < op->tree.nclusters && op->partition.cluster[end].owner == owner; end++) {
    sum += bytes[end];
    if (sum > GCA_ARCHIVE_PIECE) break;
  }
  return end;
}
