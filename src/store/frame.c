#include "store/frame.h"
#include "base/checksum.h"
#include <string.h>

/* In a frame's header, after the length. */
enum {
  COMPLEMENT_AT = 8,
  CHECKSUM_AT   = 16
};

static void SwapIfBigEndian(unsigned char bytes[], size_t count, size_t width)
{
  if (!PetscBinaryBigEndian()) return;
  for (unsigned char *number = bytes; number < bytes + count * width; number += width)
    for (size_t b = 0; b < width / 2; b++) {
      const unsigned char low = number[b];

      number[b]             = number[width - 1 - b];
      number[width - 1 - b] = low;
    }
}

static size_t Padding(size_t used)
{
  return -used % GCA_FRAME_ALIGNMENT;
}

void GCAPutArray(GCAEncoder *out, size_t count, size_t width, const void *values)
{
  if (out->data && count) {
    memcpy(out->data + out->used, values, count * width);
    SwapIfBigEndian(out->data + out->used, count, width);
  }
  out->used += count * width;
}

void GCAPut32(GCAEncoder *out, PetscInt value)
{
  GCAPutArray(out, 1, 4, &(int32_t){(int32_t)value});
}

void GCAPut64(GCAEncoder *out, uint64_t value)
{
  GCAPutArray(out, 1, 8, &value);
}

void GCAPutReal(GCAEncoder *out, PetscReal value)
{
  GCAPutArray(out, 1, 8, &value);
}

void GCAPutScalar(GCAEncoder *out, PetscScalar value)
{
  if (PetscImaginaryPart(value) != 0) out->met_complex = PETSC_TRUE;
  GCAPutReal(out, PetscRealPart(value));
  if (out->parts == 2) GCAPutReal(out, PetscImaginaryPart(value));
}

void GCAPutBytes(GCAEncoder *out, size_t count, const void *bytes)
{
  GCAPut64(out, count);
  GCAPutArray(out, count, 1, bytes);
}

void GCAPutAlignment(GCAEncoder *out)
{
  GCAPutArray(out, Padding(out->used), 1, (unsigned char[GCA_FRAME_ALIGNMENT]){0});
}

void GCAFrameBegin(GCAEncoder *out)
{
  out->frame = out->used;
  out->used += GCA_FRAME_HEADER;
}

/* The complement guards the length before anything is allocated. The offset as the seed exposes frames that changed
   places. */
void GCAFrameSeal(unsigned char frame[], size_t length, uint64_t offset)
{
  GCAEncoder header = {.data = frame};

  GCAPut64(&header, length);
  GCAPut64(&header, ~(uint64_t)length);
  GCAPut64(&header, GCAChecksum(frame + GCA_FRAME_HEADER, length, offset));
}

void GCAFrameEnd(GCAEncoder *out)
{
  GCAPutAlignment(out);
  if (out->data)
    GCAFrameSeal(out->data + out->frame, out->used - out->frame - GCA_FRAME_HEADER, out->offset + out->frame);
}

uint64_t GCAFrameBytes(const unsigned char header[])
{
  const uint64_t length = GCALittleEndian64(header);

  if (length != ~GCALittleEndian64(header + COMPLEMENT_AT)) return 0;
  if (length >= INT64_MAX || Padding(length)) return 0;
  return length + GCA_FRAME_HEADER;
}

GCADecoder GCAFrameOpen(unsigned char frame[], size_t bytes, uint64_t offset, PetscInt parts)
{
  GCADecoder in = {.data = frame, .parts = parts};

  if (!GCAExpect(&in, bytes >= GCA_FRAME_HEADER && GCAFrameBytes(frame) == bytes)) return in;
  in.data += GCA_FRAME_HEADER;
  in.size = bytes - GCA_FRAME_HEADER;
  GCAExpect(&in, GCAChecksum(in.data, in.size, offset) == GCALittleEndian64(frame + CHECKSUM_AT));
  return in;
}

PetscBool GCAFrameClose(GCADecoder *in)
{
  GCAGetAlignment(in);
  return GCAExpect(in, in->used == in->size);
}

void *GCAGetArray(GCADecoder *in, uint64_t count, size_t width)
{
  unsigned char *values = in->data + in->used;

  if (!GCAExpectRoom(in, count, width)) return NULL;
  SwapIfBigEndian(values, count, width);
  in->used += count * width;
  return values;
}

static inline uint64_t GetNumber(GCADecoder *in, size_t width)
{
  const unsigned char *bytes = in->data + in->used;

  if (!GCAExpect(in, width <= in->size - in->used)) return 0;
  in->used += width;
  return width == 4 ? GCALittleEndian32(bytes) : GCALittleEndian64(bytes);
}

PetscInt GCAGet32(GCADecoder *in, PetscInt least, PetscInt most)
{
  const int32_t value = (int32_t)GetNumber(in, 4);

  return GCAExpect(in, least <= value && value <= most) ? value : least;
}

uint64_t GCAGet64(GCADecoder *in)
{
  return GetNumber(in, 8);
}

PetscReal GCAGetReal(GCADecoder *in)
{
  const uint64_t bits = GetNumber(in, 8);
  PetscReal      value;

  memcpy(&value, &bits, sizeof(value));
  return value;
}

PetscReal GCAGetPositive(GCADecoder *in)
{
  const PetscReal value = GCAGetReal(in);

  return GCAExpect(in, value > 0 && isfinite(value)) ? value : 1;
}

PetscScalar GCAGetScalar(GCADecoder *in)
{
  PetscScalar value = 0;

  for (PetscInt p = 0; p < PetscMin(in->parts, GCA_SCALAR_PARTS); p++) ((PetscReal *)&value)[p] = GCAGetReal(in);
  return value;
}

const void *GCAGetBytes(GCADecoder *in, size_t *count)
{
  const uint64_t stated = GCAGet64(in);
  const void    *bytes  = GCAGetArray(in, stated, 1);

  *count = bytes ? stated : 0;
  return bytes ? bytes : "";
}

void GCAGetName(GCADecoder *in, size_t capacity, char name[])
{
  size_t      length;
  const char *bytes = GCAGetBytes(in, &length);

  for (size_t i = 0; i < length; i++) GCAExpect(in, bytes[i] > ' ' && bytes[i] <= '~');
  memset(name, 0, capacity);
  if (GCAExpect(in, length < capacity)) memcpy(name, bytes, length);
}

void GCAGetAlignment(GCADecoder *in)
{
  GCAGetArray(in, Padding(in->used), 1);
}
