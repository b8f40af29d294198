#include "picture/picture.h"

static unsigned HexColour(int colour)
{
  unsigned char rgb[3];

  GCAColourToRGB(colour, rgb);
  return (unsigned)(rgb[0] << 16 | rgb[1] << 8 | rgb[2]);
}

/* All boxes of a colour go in paths of a few thousand, which is compact and quick to show, and within the limits of XML
   parsers. */
static void WriteBoxes(FILE *file, const GCAPicture *picture, int colour)
{
  const size_t boxes_a_path = 4096;
  size_t       count        = 0;

  for (const GCAPictureBox *box = picture->box; box < picture->box + picture->nboxes; box++) {
    if (box->colour != colour) continue;
    if (count % boxes_a_path == 0)
      (void)fprintf(file, "%s<path fill=\"#%06x\" d=\"", count ? "\"/>\n" : "", HexColour(colour));
    (void)fprintf(file, "M%d %dh%dv%dh-%dz", box->x, box->y, box->width, box->height, box->width);
    count++;
  }
  if (count) (void)fputs("\"/>\n", file);
}

PetscErrorCode GCAPictureWriteSVG(FILE *file, const void *context)
{
  const GCAPicture *picture = context;

  (void)fprintf(file,
                "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%d\" viewBox=\"0 0 %d %d\" "
                "shape-rendering=\"crispEdges\" font-family=\"sans-serif\" text-anchor=\"middle\">\n<title>The blocks "
                "of a gca matrix and their ranks</title>\n"
                "<rect width=\"100%%\" height=\"100%%\" fill=\"#%06x\"/>\n",
                picture->width, picture->height, picture->width, picture->height, HexColour(GCA_COLOUR_PAPER));
  for (int colour = GCA_COLOUR_NEAR; colour < GCA_COLOURS; colour++) WriteBoxes(file, picture, colour);
  for (const GCAPictureBox *box = picture->box; box < picture->box + picture->nboxes; box++)
    if (box->dot)
      (void)fprintf(file, "<text x=\"%g\" y=\"%g\" font-size=\"%d\" fill=\"#%06x\">%s</text>\n",
                    box->x + box->width / 2.0, box->y + (box->height + GCA_GLYPH_HEIGHT * box->dot) / 2.0,
                    GCA_LINE_HEIGHT * box->dot, HexColour(box->label_colour), box->label);
  (void)fputs("</svg>\n", file);
  return PETSC_SUCCESS;
}
