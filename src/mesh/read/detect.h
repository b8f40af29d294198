/* Which format a mesh file has. Its contents decide; the name plays no part. */
#pragma once
#include "mesh/read/decode.h"
#include "mesh/read/foreign.h"
#include "mesh/read/formats.h"

enum {
  GCA_HEAD_BYTES = 4096 /* at the start of a file, which are enough to tell its format */
};

typedef struct {
  GCAReader              *read; /* NULL if unknown */
  GCAEncoding             encoding;
  PetscBool               undecided; /* all that was seen is blanks and comments */
  PetscBool               text;
  const GCAForeignFormat *foreign; /* if it is known, but not read */
} GCAMeshFormat;

GCAMeshFormat GCADetectFormat(const char head[], size_t head_size, size_t file_size);
/* Decides again, on the whole text once it has been converted to UTF-8. */
void GCADetectByKeyword(const char text[], size_t size, GCAMeshFormat *format);
/* For a file without a reader: fails, saying as much about it as its start shows. */
PetscErrorCode GCARefuseUnknownFormat(const char name[], const char head[], size_t head_size, size_t file_size);
