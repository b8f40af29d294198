/* Names from users' files, in whatever encoding, as text that is safe to print. */
#pragma once
#include "base/compat.h"

/* Writes the 1 to 4 bytes of a character, and returns their number. */
size_t GCAUtf8Encode(uint32_t character, char out[]);

/* A copy, for PetscFree(), that is valid UTF-8 with spaces for control characters. Text that is not UTF-8 is taken as
   Latin-1. */
PetscErrorCode GCAUtf8Clean(const char text[], size_t length, char **clean);
