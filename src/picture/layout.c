#include "base/error.h"
#include "operator/walk.h"
#include "picture/picture.h"

enum {
  SMALLEST_WITH_GAP = 4, /* pixels; smaller blocks touch their neighbours */
  KEY_BOXES         = GCA_SHADES + 4
};

/* A block's pixels. */
typedef struct {
  int first[2], end[2]; /* by GCASide */
  int rank;
} Tile;

enum {
  TILE_INTS = sizeof(Tile) / sizeof(int)
};

typedef struct {
  PetscInt size[2];
  int      pixels[2], largest_rank;
  int      ntiles, capacity, *counts, *starts;
  Tile    *tile, *all;
} Layout;

void GCAColourToRGB(int colour, unsigned char rgb[3])
{
  static const unsigned char fixed[][3] = {{255, 255, 255}, {20, 20, 20}, {217, 95, 2}}, lightest[3] = {214, 232, 246},
                             darkest[3] = {8, 60, 130};

  for (int c = 0; c < 3; c++)
    rgb[c] =
      colour < GCA_COLOUR_FAR
        ? fixed[colour][c]
        : (unsigned char)(lightest[c] + (darkest[c] - lightest[c]) * (colour - GCA_COLOUR_FAR) / (GCA_SHADES - 1));
}

static PetscErrorCode AddTile(const GCAStoredBlock *block, void *ctx)
{
  Layout *layout = ctx;
  Tile    tile   = {.rank = (int)block->rank};

  layout->largest_rank = PetscMax(layout->largest_rank, tile.rank);
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) {
    const double scale = layout->pixels[s] / (double)PetscMax(layout->size[s], 1);

    tile.first[s] = (int)lround(scale * (double)block->first[s]);
    tile.end[s]   = (int)lround(scale * (double)(block->first[s] + block->size[s]));
    if (tile.first[s] == tile.end[s] || !tile.rank) return PETSC_SUCCESS;
  }
  if (layout->ntiles == layout->capacity) {
    layout->capacity = 2 * layout->capacity + 1024;
    PetscCall(PetscRealloc(layout->capacity * sizeof(Tile), &layout->tile));
  }
  layout->tile[layout->ntiles++] = tile;
  return PETSC_SUCCESS;
}

static int CompareTiles(const void *a, const void *b)
{
  const Tile *s = a, *t = b;

  return s->first[GCA_ROWS] != t->first[GCA_ROWS] ? s->first[GCA_ROWS] - t->first[GCA_ROWS]
                                                  : s->first[GCA_COLS] - t->first[GCA_COLS];
}

/* Brings the tiles to rank 0, in reading order. */
static PetscErrorCode Gather(const GCAOperator *op, Layout *layout)
{
  const int   ints = layout->ntiles * TILE_INTS;
  PetscMPIInt ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(op->comm, &ranks));
  GCACallOnAll(op->comm, PetscCalloc2(ranks, &layout->counts, ranks + 1, &layout->starts));
  PetscCallMPI(MPI_Gather(&ints, 1, MPI_INT, layout->counts, 1, MPI_INT, 0, op->comm));
  for (PetscMPIInt r = 0; r < ranks; r++) layout->starts[r + 1] = layout->starts[r] + layout->counts[r];
  layout->ntiles = layout->starts[ranks] / TILE_INTS;
  GCACallOnAll(op->comm, PetscMalloc1(layout->ntiles + 1, &layout->all));
  PetscCallMPI(
    MPI_Gatherv(layout->tile, ints, MPI_INT, layout->all, layout->counts, layout->starts, MPI_INT, 0, op->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &layout->largest_rank, 1, MPI_INT, MPI_MAX, op->comm));
  qsort(layout->all, layout->ntiles, sizeof(Tile), CompareTiles);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void FitLabel(GCAPictureBox *box, int largest_dot)
{
  const int letters = (int)strlen(box->label);

  box->dot          = PetscMin(largest_dot, PetscMin(box->width / (4 * letters + 3), box->height / 9));
  box->label_colour = box->colour > GCA_COLOUR_FAR + GCA_SHADES / 2 ? GCA_COLOUR_PAPER : GCA_COLOUR_INK;
}

/* Thin boxes of one colour that lie side by side become one. */
static void AddBlock(const Layout *layout, const Tile *tile, GCAPicture *picture)
{
  GCAPictureBox  box  = {tile->first[GCA_COLS], tile->first[GCA_ROWS], tile->end[GCA_COLS] - tile->first[GCA_COLS],
                         tile->end[GCA_ROWS] - tile->first[GCA_ROWS], .dot = 0};
  GCAPictureBox *last = picture->nboxes ? &picture->box[picture->nboxes - 1] : NULL;

  box.colour = tile->rank < 0 ? GCA_COLOUR_NEAR
                              : GCA_COLOUR_FAR + (int)((GCA_SHADES - 1) * (double)tile->rank / layout->largest_rank);
  if (PetscMin(box.width, box.height) >= SMALLEST_WITH_GAP) {
    box.width--;
    box.height--;
    (void)snprintf(box.label, sizeof(box.label), "%d", tile->rank);
    if (tile->rank > 0) FitLabel(&box, 4);
  } else if (last && !last->dot && last->colour == box.colour && last->y == box.y && last->height == box.height &&
             last->x + last->width == box.x) {
    last->width += box.width;
    return;
  }
  picture->box[picture->nboxes++] = box;
}

static void AddWords(GCAPicture *picture, GCAPictureBox *place, const char words[])
{
  GCAPictureBox *box = &picture->box[picture->nboxes++];

  *box              = *place;
  box->width        = (4 * (int)strlen(words) + 3) * box->dot;
  box->colour       = GCA_COLOUR_PAPER;
  box->label_colour = GCA_COLOUR_INK;
  (void)snprintf(box->label, sizeof(box->label), "%s", words);
  place->x += box->width;
}

static void AddSwatch(GCAPicture *picture, GCAPictureBox *place, int colour, int dots)
{
  picture->box[picture->nboxes++] =
    (GCAPictureBox){place->x, place->y, dots * place->dot, place->height, .colour = colour};
  place->x += dots * place->dot;
}

static PetscErrorCode Paint(const Layout *layout, int dot, GCAPicture *picture)
{
  GCAPictureBox place = {.y = layout->pixels[GCA_ROWS] + 3 * dot, .height = 7 * dot, .dot = dot};
  char          largest[sizeof(place.label)];

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(layout->ntiles + KEY_BOXES, &picture->box));
  for (int t = 0; t < layout->ntiles; t++) AddBlock(layout, &layout->all[t], picture);
  AddSwatch(picture, &place, GCA_COLOUR_NEAR, 7);
  AddWords(picture, &place, "near");
  if (!layout->largest_rank) PetscFunctionReturn(PETSC_SUCCESS);
  place.x += 6 * dot;
  AddWords(picture, &place, "rank 0");
  for (int shade = 0; shade < GCA_SHADES; shade++) AddSwatch(picture, &place, GCA_COLOUR_FAR + shade, 1);
  (void)snprintf(largest, sizeof(largest), "%d", layout->largest_rank);
  AddWords(picture, &place, largest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAPictureCreate(const GCAOperator *op, int pixels, GCAPicture *picture)
{
  const int dot = PetscMax(pixels / 300, 2), key_dots = 116;
  Layout    layout = {
       .size = {op->tree.cluster[0].size[GCA_ROWS], op->tree.cluster[0].size[GCATreeSide(&op->tree, GCA_COLS)]}};
  const double   longer = (double)PetscMax(PetscMax(layout.size[GCA_ROWS], layout.size[GCA_COLS]), 1);
  PetscErrorCode ierr;

  PetscFunctionBegin;
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++)
    layout.pixels[s] = PetscMax(pixels / 4, (int)(pixels * (double)layout.size[s] / longer));
  *picture = (GCAPicture){.width  = PetscMax(layout.pixels[GCA_COLS], key_dots * dot),
                          .height = layout.pixels[GCA_ROWS] + 12 * dot};
  ierr     = GCAAgreeOnError(op->comm, GCAOperatorWalk(op, AddTile, &layout));
  if (!ierr) ierr = Gather(op, &layout);
  if (!ierr)
    ierr = GCAAgreeOnError(op->comm, op->partition.process == 0 ? Paint(&layout, dot, picture) : PETSC_SUCCESS);
  PetscCall(PetscFree(layout.tile));
  PetscCall(PetscFree(layout.all));
  PetscCall(PetscFree2(layout.counts, layout.starts));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
