#include "base/utf8.h"

size_t GCAUtf8Encode(uint32_t character, char out[])
{
  static const unsigned char lead[] = {0, 0, 0xc0, 0xe0, 0xf0};
  const size_t               length = (size_t)1 + (character >= 0x80) + (character >= 0x800) + (character >= 0x10000);

  for (size_t k = length - 1; k > 0; k--, character >>= 6) out[k] = (char)(0x80 | (character & 0x3f));
  out[0] = (char)(lead[length] | character);
  return length;
}

/* The number of bytes of the character at the start, or 0 if they are not UTF-8. */
static size_t Decode(const unsigned char text[], size_t left, uint32_t *character)
{
  const size_t length = (size_t)1 + (text[0] >= 0xc0) + (text[0] >= 0xe0) + (text[0] >= 0xf0);
  char         again[4];

  if (length > left) return 0;
  *character = length == 1 ? text[0] : text[0] & (0x7fU >> length);
  for (size_t k = 1; k < length; k++) *character = *character << 6 | (text[k] & 0x3fU);
  if (*character > 0x10ffff) return 0;
  if (*character >= 0xd800 && *character < 0xe000) return 0; /* a surrogate */

  /* Only the shortest spelling is valid. */
  return GCAUtf8Encode(*character, again) == length && !memcmp(again, text, length) ? length : 0;
}

/* XML forbids the two last code points of the basic plane too. */
static PetscBool IsPrintable(uint32_t character)
{
  const int control = character < 0x20 || (character >= 0x7f && character < 0xa0);

  return (PetscBool)(!control && character != 0xfffe && character != 0xffff);
}

PetscErrorCode GCAUtf8Clean(const char text[], size_t length, char **clean)
{
  const unsigned char *bytes = (const unsigned char *)text;
  size_t               step  = 1;
  size_t               used  = 0;
  uint32_t             character;
  PetscBool            latin1;

  PetscFunctionBegin;
  for (size_t i = 0; i < length && step; i += step) step = Decode(bytes + i, length - i, &character);
  latin1 = step ? PETSC_FALSE : PETSC_TRUE;
  PetscCall(PetscMalloc1((latin1 ? 2 : 1) * length + 1, clean));
  for (size_t i = 0; i < length; i += step) {
    character = bytes[i];
    step      = latin1 ? 1 : Decode(bytes + i, length - i, &character);
    if (!IsPrintable(character)) character = ' ';
    used += GCAUtf8Encode(character, *clean + used);
  }
  (*clean)[used] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
