#include "mesh/read/decode.h"
#include "base/utf8.h"
#define ZLIB_CONST
#include <zlib.h>

/* Text STL of a regular grid, the most repetitive of meshes, expands less than a hundredfold. A run of one byte expands
   229 times from gzip -1, and a thousand times from the default level. */
enum {
  MAX_EXPANSION = 160,
  STRETCH_BYTES = 1 << 22, /* of the contents, over which the expansion is measured */
  FIRST_ROOM    = 4096,    /* bytes that the first step unpacks; later ones double the contents */
  GZIP_WRAPPER  = 16       /* added to the window's bits, it makes zlib expect gzip */
};

/* Of Unicode. UTF-16 spells a character beyond the basic plane as a high and a low surrogate, ten bits in each. */
enum {
  HIGH_SURROGATE  = 0xd800,
  LOW_SURROGATE   = 0xdc00,
  SURROGATE_BITS  = 10,
  BYTE_ORDER_MARK = 0xfeff,
  REPLACEMENT     = 0xfffd,
  BASIC_PLANE_END = 0x10000,
  LAST_CHARACTER  = 0x10ffff
};

PetscBool GCAIsGzip(const void *bytes, size_t size)
{
  return size >= 3 && !memcmp(bytes, "\x1f\x8b\x08", 3) ? PETSC_TRUE : PETSC_FALSE;
}

static PetscErrorCode Inflate(const char name[], z_stream *stream, const unsigned char *end, GCABytes *contents)
{
  const unsigned char *const start       = stream->next_in;
  const unsigned char       *stretch_in  = start;
  size_t                     stretch_out = 0;

  PetscFunctionBegin;
  for (int status = Z_OK; status != Z_STREAM_END;) {
    const size_t room = PetscClipInterval(contents->count, FIRST_ROOM, STRETCH_BYTES / 4);

    PetscCall(GCAListReserve(contents, room));
    stream->avail_in  = (uInt)PetscMin(end - stream->next_in, STRETCH_BYTES);
    stream->next_out  = (unsigned char *)contents->item + contents->count;
    stream->avail_out = (uInt)room;
    status            = inflate(stream, Z_NO_FLUSH);
    contents->count += room - stream->avail_out;
    PetscCheck(status != Z_BUF_ERROR, PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED,
               "%s, byte %td: the gzip data end too soon. The file is cut short", name, end - start);
    PetscCheck(status == Z_OK || status == Z_STREAM_END, PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED,
               "%s, byte %td: the gzip data are damaged (%s)", name, stream->next_in - start,
               stream->msg ? stream->msg : zError(status));
    if (contents->count - stretch_out >= STRETCH_BYTES) {
      PetscCheck(stream->next_in - stretch_in >= STRETCH_BYTES / MAX_EXPANSION, PETSC_COMM_SELF,
                 PETSC_ERR_FILE_UNEXPECTED,
                 "%s, byte %td: the gzip data expand more than the limit of %d times, like a gzip bomb and unlike a "
                 "mesh. If you trust the file, unpack it first",
                 name, stream->next_in - start, MAX_EXPANSION);
      stretch_in  = stream->next_in;
      stretch_out = contents->count;
    }
    /* another member */
    if (status == Z_STREAM_END && GCAIsGzip(stream->next_in, (size_t)(end - stream->next_in)))
      status = inflateReset(stream);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAGunzip(const char name[], const void *bytes, size_t size, GCABytes *contents)
{
  z_stream       stream = {.next_in = bytes};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCheck(inflateInit2(&stream, GZIP_WRAPPER + MAX_WBITS) == Z_OK, PETSC_COMM_SELF, PETSC_ERR_LIB,
             "%s: zlib did not start", name);
  ierr = Inflate(name, &stream, (const unsigned char *)bytes + size, contents);
  (void)inflateEnd(&stream);
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static uint32_t Unit(GCAEncoding encoding, const unsigned char bytes[], size_t i)
{
  uint32_t unit = 0;

  for (int b = 0; b < encoding.width; b++)
    unit = unit << 8 | bytes[i * encoding.width + (encoding.big_endian ? b : encoding.width - 1 - b)];
  return unit;
}

GCAEncoding GCADetectEncoding(const void *bytes, size_t size)
{
  static const GCAEncoding candidates[] = {{4, PETSC_FALSE}, {4, PETSC_TRUE}, {2, PETSC_FALSE}, {2, PETSC_TRUE}};

  for (size_t c = 0; c < PETSC_STATIC_ARRAY_LENGTH(candidates); c++) {
    if (size < 2 * (size_t)candidates[c].width) continue;
    const uint32_t first           = Unit(candidates[c], bytes, 0);
    const uint32_t second          = Unit(candidates[c], bytes, 1);
    const int      looks_like_text = first >= '\t' && first <= '~' && second >= '\t' && second <= 0xff;

    if (first == BYTE_ORDER_MARK || looks_like_text) return candidates[c];
  }
  return (GCAEncoding){1, PETSC_FALSE};
}

static inline PetscBool IsSurrogate(uint32_t unit, uint32_t kind)
{
  return (PetscBool)(unit >> SURROGATE_BITS == kind >> SURROGATE_BITS);
}

size_t GCANarrow(GCAEncoding encoding, const void *bytes, size_t size, char out[])
{
  const size_t count = size / encoding.width;
  size_t       used  = 0;

  for (size_t i = 0; i < count; i++) {
    uint32_t character = Unit(encoding, bytes, i);

    if (IsSurrogate(character, HIGH_SURROGATE) && i + 1 < count) {
      const uint32_t next = Unit(encoding, bytes, i + 1);

      if (IsSurrogate(next, LOW_SURROGATE)) {
        character = BASIC_PLANE_END + ((character - HIGH_SURROGATE) << SURROGATE_BITS) + (next - LOW_SURROGATE);
        i++;
      }
    }
    if (character > LAST_CHARACTER || IsSurrogate(character, HIGH_SURROGATE) || IsSurrogate(character, LOW_SURROGATE))
      character = REPLACEMENT;
    used += GCAUtf8Encode(character, out + used);
  }
  return used;
}
