/* A picture of an operator's blocks and their ranks, as a list of boxes that any back end can paint. */
#pragma once
#include "operator/operator.h"
#include <petscdraw.h>

/* Colours are numbered, and the far blocks' shades come last, by rising rank. */
enum {
  GCA_COLOUR_PAPER,
  GCA_COLOUR_INK,
  GCA_COLOUR_NEAR,
  GCA_COLOUR_FAR,
  GCA_SHADES  = 32,
  GCA_COLOURS = GCA_COLOUR_FAR + GCA_SHADES
};

/* The sizes of a letter, in square dots. */
enum {
  GCA_GLYPH_WIDTH  = 3,
  GCA_GLYPH_HEIGHT = 5,
  GCA_LETTER_WIDTH = GCA_GLYPH_WIDTH + 1, /* with the gap to the next */
  GCA_LINE_HEIGHT  = GCA_GLYPH_HEIGHT + 2
};

/* In pixels from the top left. The label lies in the middle. */
typedef struct {
  int  x, y, width, height;
  int  colour, label_colour;
  int  dot; /* pixels; 0 if the label does not fit */
  char label[12];
} GCAPictureBox;

typedef struct {
  int            width, height;
  size_t         nboxes;
  GCAPictureBox *box; /* only process 0 has any */
} GCAPicture;

/* Collective. The matrix takes so many pixels along its longer side, and a key lies below it. Each pixel shows the
   block under its centre, so the pixels bound the boxes, however large the operator. The caller frees picture->box with
   PetscFree(), also after an error. */
PetscErrorCode GCAPictureCreate(const GCAOperator *op, int pixels, GCAPicture *picture);
void           GCAColourToRGB(int colour, unsigned char rgb[3]);

/* For GCAWriteFile(), with a picture as the context. */
PetscErrorCode GCAPictureWriteSVG(FILE *file, const void *context);
PetscErrorCode GCAPictureWritePNG(FILE *file, const void *context);
/* Collective. */
PetscErrorCode GCAPictureDraw(const GCAPicture *picture, PetscDraw draw);
