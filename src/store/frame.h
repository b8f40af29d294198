/* Numbers as little-endian bytes, in frames with a length and a checksum. docs/formats.md states the layout. */
#pragma once
#include "base/compat.h"

enum {
  GCA_FRAME_HEADER    = 24,
  GCA_FRAME_ALIGNMENT = 8,
  GCA_SCALAR_PARTS    = sizeof(PetscScalar) / sizeof(PetscReal)
};

typedef struct {
  unsigned char *data;   /* NULL to count only */
  uint64_t       offset; /* of data, from the start of the saved matrix */
  size_t         used, frame;
  PetscInt       parts;       /* of a stored scalar: 1 if real, 2 if complex */
  PetscBool      met_complex; /* something was put that needs two parts */
} GCAEncoder;

/* What is put between these two is one frame. */
void GCAFrameBegin(GCAEncoder *out);
void GCAFrameEnd(GCAEncoder *out);
void GCAPut32(GCAEncoder *out, PetscInt value);
void GCAPut64(GCAEncoder *out, uint64_t value);
void GCAPutReal(GCAEncoder *out, PetscReal value);
void GCAPutScalar(GCAEncoder *out, PetscScalar value);
/* count numbers of width bytes each. */
void GCAPutArray(GCAEncoder *out, size_t count, size_t width, const void *values);
/* Their number, then the bytes. */
void GCAPutBytes(GCAEncoder *out, size_t count, const void *bytes);
void GCAPutAlignment(GCAEncoder *out);
/* Fills in the header at the start of a frame, for contents of this length. */
void GCAFrameSeal(unsigned char frame[], size_t length, uint64_t offset);

/* Reading never fails: what is missing or out of range marks the decoder as damaged, and gives a value that is in
   range. */
typedef struct {
  unsigned char *data; /* aligned */
  size_t         used, size;
  PetscInt       parts; /* of a stored scalar: 1 if real, 2 if complex */
  PetscBool      damaged;
} GCADecoder;

/* The bytes of a frame with this header, the header included, or 0 if the header is damaged. */
uint64_t GCAFrameBytes(const unsigned char header[]);
/* A decoder of the contents of a frame of so many bytes; damaged unless its length and checksum are right. */
GCADecoder GCAFrameOpen(unsigned char frame[], size_t bytes, uint64_t offset, PetscInt parts);
/* Whether all was well, and all was read. */
PetscBool GCAFrameClose(GCADecoder *in);

/* Marks the decoder unless the condition holds. Returns whether it is still sound. */
static inline PetscBool GCAExpect(GCADecoder *in, int condition)
{
  if (!condition) in->damaged = PETSC_TRUE;
  return in->damaged ? PETSC_FALSE : PETSC_TRUE;
}

/* Expects that count items of so many bytes follow: call it before allocating for them. */
static inline PetscBool GCAExpectRoom(GCADecoder *in, uint64_t count, size_t bytes)
{
  return GCAExpect(in, count <= (in->size - in->used) / bytes);
}

PetscInt GCAGet32(GCADecoder *in, PetscInt least, PetscInt most);
uint64_t GCAGet64(GCADecoder *in);
/* Any bits, also infinities and NaN. */
PetscReal   GCAGetReal(GCADecoder *in);
PetscReal   GCAGetPositive(GCADecoder *in);
PetscScalar GCAGetScalar(GCADecoder *in);
/* Puts the numbers in the host's byte order where they lie, and points to them; NULL if damaged. */
void       *GCAGetArray(GCADecoder *in, uint64_t count, size_t width);
const void *GCAGetBytes(GCADecoder *in, size_t *count);
/* Bytes that are printable and leave room for the end of the string. */
void GCAGetName(GCADecoder *in, size_t capacity, char name[]);
void GCAGetAlignment(GCADecoder *in);

static inline PetscBool GCAGetFlag(GCADecoder *in)
{
  return GCAGet32(in, 0, 1) ? PETSC_TRUE : PETSC_FALSE;
}
