#include "mat/io/picture.h"
#include "base/output.h"
#include "mat/state/state.h"
#include "mat/steps/promise.h"
#include "picture/picture.h"
#include <strings.h>

/* The side of a picture. More pixels show smaller blocks, and cost more. */
enum {
  PIXELS_IN_FILE = 1024,
  FEWEST_PIXELS  = 300, /* this and the next bound the size that a window suggests */
  MOST_PIXELS    = 2048
};

/* Of the first compressed term. */
static PetscErrorCode CreatePicture(Mat A, int pixels, GCAPicture *picture)
{
  GCACore *core;

  PetscFunctionBegin;
  PetscCall(GCAMatGetCore(A, &core));
  PetscCall(GCACoreProvide(core, A));
  PetscCall(GCAPictureCreate(core->op, pixels, picture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseWriter(Mat A, const char path[], GCAWriter **writer)
{
  const char *ending = path ? strrchr(path, '.') : NULL;
  const bool  svg    = ending && !strcasecmp(ending, ".svg");
  const bool  png    = ending && !strcasecmp(ending, ".png");

  PetscFunctionBegin;
  PetscCheck(svg || png, GCAMatComm(A), PETSC_ERR_ARG_WRONG,
             "The name of the picture must end in .svg or .png, and \"%s\" does not", path ? path : "");
  *writer = svg ? GCAPictureWriteSVG : GCAPictureWritePNG;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCAWritePicture(Mat A, const char path[])
{
  GCAPicture     picture = {0};
  GCAWriter     *writer  = NULL;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscCall(ChooseWriter(A, path, &writer));
  ierr = CreatePicture(A, PIXELS_IN_FILE, &picture);
  if (!ierr) ierr = GCAWriteFile(GCAMatComm(A), path, writer, &picture);
  PetscCall(PetscFree(picture.box));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatDraw(Mat A, PetscViewer viewer)
{
  GCAPicture     picture = {0};
  PetscDraw      draw;
  PetscBool      null;
  int            width, height;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(PetscViewerDrawGetDraw(viewer, 0, &draw));
  PetscCall(PetscDrawIsNull(draw, &null));
  if (null) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscDrawGetWindowSize(draw, &width, &height));
  ierr = CreatePicture(A, PetscClipInterval(PetscMin(width, height), FEWEST_PIXELS, MOST_PIXELS), &picture);
  if (!ierr) ierr = GCAPictureDraw(&picture, draw);
  PetscCall(PetscFree(picture.box));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatReadPictureOption(Mat A, GCAOptionItems PetscOptionsObject)
{
  Mat_GCA   *gca;
  GCAWriter *writer;
  PetscBool  given;
  char       path[sizeof(gca->picture)];

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCall(PetscOptionsString("-mat_gca_picture", "Save a picture of the blocks, as .svg or .png",
                               "MatGCAWritePicture", gca->picture, path, sizeof(path), &given));
  if (!given) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ChooseWriter(A, path, &writer));
  PetscCall(PetscStrncpy(gca->picture, path, sizeof(gca->picture)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
