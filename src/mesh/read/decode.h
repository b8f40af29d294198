/* Undoing what stands between a file and its reader: compression, and the wide encodings of Unicode. */
#pragma once
#include "mesh/containers/list.h"

typedef GCAListOf(char) GCABytes;

PetscBool GCAIsGzip(const void *bytes, size_t size);
/* Appends the contents to the list. Refuses data that expand far more than any mesh does, as soon as it meets them. */
PetscErrorCode GCAGunzip(const char name[], const void *bytes, size_t size, GCABytes *contents);

typedef struct {
  int       width; /* of a code unit: 2 for UTF-16, 4 for UTF-32, or 1 for everything else */
  PetscBool big_endian;
} GCAEncoding;

/* From the byte-order mark, or else from the zero bytes in the first characters. */
GCAEncoding GCADetectEncoding(const void *bytes, size_t size);
/* Converts UTF-16 or UTF-32 to UTF-8, and returns its length. out needs room for 2 size bytes. */
size_t GCANarrow(GCAEncoding encoding, const void *bytes, size_t size, char out[]);
