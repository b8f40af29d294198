/* A PNG file with a palette. Each scan line starts with a zero, for no filter. */
#include "picture/picture.h"
#include <string.h>
#include <zlib.h>

/* Five rows of three dots, as one octal digit a row. */
static unsigned Glyph(char letter)
{
  static const char     letters[] = "0123456789aeknr ";
  static const unsigned dots[]    = {075557, 026227, 071747, 071717, 055711, 074717, 074757, 071122,
                                     075757, 075717, 025755, 074647, 055655, 065555, 065655, 0};
  const char           *found     = strchr(letters, letter);

  return found ? dots[found - letters] : 0;
}

static void Fill(const GCAPicture *picture, unsigned char lines[], int x, int y, int width, int height, int colour)
{
  width = PetscMin(width, picture->width - x);
  for (int row = y; width > 0 && row < y + height; row++)
    memset(lines + (size_t)row * (picture->width + 1) + 1 + x, colour, width);
}

static void PaintBox(const GCAPicture *picture, const GCAPictureBox *box, unsigned char lines[])
{
  const int dot     = box->dot;
  const int letters = dot ? (int)strlen(box->label) : 0;
  const int x       = box->x + (box->width - (GCA_LETTER_WIDTH * letters - 1) * dot) / 2;
  const int y       = box->y + (box->height - GCA_GLYPH_HEIGHT * dot) / 2;

  Fill(picture, lines, box->x, box->y, box->width, box->height, box->colour);
  for (int l = 0; l < letters; l++) {
    const unsigned glyph = Glyph(box->label[l]);
    const int      ndots = GCA_GLYPH_WIDTH * GCA_GLYPH_HEIGHT;

    for (int d = 0; d < ndots; d++) {
      const int column = GCA_LETTER_WIDTH * l + d % GCA_GLYPH_WIDTH;
      const int row    = d / GCA_GLYPH_WIDTH;

      if (glyph >> (ndots - 1 - d) & 1)
        Fill(picture, lines, x + column * dot, y + row * dot, dot, dot, box->label_colour);
    }
  }
}

static void PutBigEndian(unsigned char bytes[4], unsigned long value)
{
  for (int b = 0; b < 4; b++) bytes[b] = (unsigned char)(value >> 8 * (3 - b));
}

static void WriteChunk(FILE *file, const char type[], const unsigned char data[], size_t size)
{
  unsigned char length[4], sum[4];

  PutBigEndian(length, size);
  PutBigEndian(sum, crc32(crc32(0, (const unsigned char *)type, 4), data, (uInt)size));
  (void)fwrite(length, 1, 4, file);
  (void)fwrite(type, 1, 4, file);
  (void)fwrite(data, 1, size, file);
  (void)fwrite(sum, 1, 4, file);
}

PetscErrorCode GCAPictureWritePNG(FILE *file, const void *context)
{
  const GCAPicture *picture = context;
  const size_t      size    = (size_t)picture->height * (picture->width + 1);
  unsigned char    *lines, *packed, palette[GCA_COLOURS][3];
  unsigned char     header[13]  = {[8] = 8 /* bits a pixel */, [9] = 3 /* with a palette */};
  uLongf            packed_size = compressBound(size);
  int               status;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(size, &lines, packed_size, &packed));
  for (size_t b = 0; b < picture->nboxes; b++) PaintBox(picture, &picture->box[b], lines);
  for (int colour = 0; colour < GCA_COLOURS; colour++) GCAColourToRGB(colour, palette[colour]);
  PutBigEndian(header, picture->width);
  PutBigEndian(header + 4, picture->height);
  status = compress(packed, &packed_size, lines, size);
  if (status == Z_OK) {
    (void)fputs("\x89PNG\r\n\x1a\n", file);
    WriteChunk(file, "IHDR", header, sizeof(header));
    WriteChunk(file, "PLTE", (const unsigned char *)palette, sizeof(palette));
    WriteChunk(file, "IDAT", packed, packed_size);
    WriteChunk(file, "IEND", header, 0);
  }
  PetscCall(PetscFree2(lines, packed));
  PetscCheck(status == Z_OK, PETSC_COMM_SELF, PETSC_ERR_MEM, "zlib has no memory to compress the picture");
  PetscFunctionReturn(PETSC_SUCCESS);
}
