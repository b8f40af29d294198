/* Moves data of any size that belongs to clusters, from the processes that made it to those that want it. */
#pragma once
#include "tree/partition.h"

/* Plain bytes, without pointers, from GCAParcelCreate(). A zeroed parcel is absent. */
typedef struct {
  void  *data;
  size_t bytes;
} GCAParcel;

/* For threads too. */
PetscErrorCode GCAParcelCreate(size_t bytes, GCAParcel *parcel);
PetscErrorCode GCAParcelDestroy(GCAParcel *parcel);
/* Frees an array from PetscCalloc1(), which may be NULL, with its parcels. */
PetscErrorCode GCAParcelsDestroy(size_t count, GCAParcel **parcels);

typedef enum {
  GCA_FROM_OWNER,
  GCA_FROM_FATHERS_OWNER
} GCASender;

/* Collective. Fills in parcel[c] for each wanted cluster whose sender is another process, and clears wanted[]. */
PetscErrorCode GCAFetch(const GCATree *tree, const GCAPartition *partition, GCASender sender, bool wanted[],
                        GCAParcel parcel[]);
