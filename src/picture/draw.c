/* PETSc's own drawing: a window, an image or TikZ, in the colours of its colour map. */
#include "picture/picture.h"

static int DrawColour(int colour)
{
  if (colour < GCA_COLOUR_FAR) return colour == GCA_COLOUR_PAPER ? PETSC_DRAW_WHITE : PETSC_DRAW_BLACK;
  return PetscDrawRealToColor(colour, GCA_COLOUR_FAR, GCA_COLOURS - 1);
}

static PetscErrorCode DrawBoxes(const GCAPicture *picture, PetscDraw draw)
{
  PetscReal letter_width, letter_height;

  PetscFunctionBegin;
  PetscCall(PetscDrawStringGetSize(draw, &letter_width, &letter_height));
  for (const GCAPictureBox *box = picture->box; box < picture->box + picture->nboxes; box++) {
    const int       colour     = DrawColour(box->colour);
    const PetscReal bottom     = picture->height - box->y - box->height;
    const PetscReal text_width = letter_width * (PetscReal)strlen(box->label);
    const int       text_fits  = text_width < box->width && letter_height < box->height;

    if (box->colour != GCA_COLOUR_PAPER)
      PetscCall(PetscDrawRectangle(draw, box->x, bottom, box->x + box->width - 1, bottom + box->height - 1, colour,
                                   colour, colour, colour));
    if (box->dot && (box->colour == GCA_COLOUR_PAPER || text_fits))
      PetscCall(PetscDrawStringCentered(draw, box->x + box->width / 2.0, bottom + box->height / 2.0, PETSC_DRAW_BLACK,
                                        box->label));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAPictureDraw(const GCAPicture *picture, PetscDraw draw)
{
  PetscFunctionBegin;
  PetscCall(PetscDrawCheckResizedWindow(draw));
  PetscCall(PetscDrawClear(draw));
  PetscCall(PetscDrawSetCoordinates(draw, 0, 0, picture->width - 1, picture->height - 1));
  PetscDrawCollectiveBegin(draw);
  PetscCall(DrawBoxes(picture, draw));
  PetscDrawCollectiveEnd(draw);
  PetscCall(PetscDrawFlush(draw));
  PetscCall(PetscDrawPause(draw));
  PetscCall(PetscDrawSave(draw));
  PetscFunctionReturn(PETSC_SUCCESS);
}
