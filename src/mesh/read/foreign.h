/* Formats that users have and we do not read. */
#pragma once
#include "base/compat.h"

typedef struct {
  const char *name;   /* as in "this is <name>" */
  const char *remedy; /* a sentence */
} GCAForeignFormat;

/* By a mark at the start of the file, which no file in our formats has there. NULL if there is none. */
const GCAForeignFormat *GCAFindMarkedFormat(const char head[], size_t size);
/* By words that are typical of it, for a text that is in none of our formats. NULL if there are none. */
const GCAForeignFormat *GCAGuessTextFormat(const char head[], size_t size);
