#include "base/error.h"
#include "operator/walk.h"
#include "picture/picture.h"

enum {
  SMALLEST_WITH_GAP = 4,              /* pixels; smaller blocks touch their neighbours */
  KEY_BOXES         = GCA_SHADES + 4, /* the shades, the near blocks' colour, and three labels */
  PIXELS_A_KEY_DOT  = 300,            /* of the matrix's side, so that the key grows with the picture */
  SMALLEST_KEY_DOT  = 2,              /* pixels; smaller letters cannot be read */
  LARGEST_LABEL_DOT = 4,              /* pixels; larger labels would hide the colours */
  FIRST_TILES       = 1024,           /* that the list has room for */
  MOST_OBLONG       = 4               /* a narrower matrix is stretched to this aspect */
};

/* In dots. */
enum {
  LABEL_MARGIN = 2, /* on each side */
  KEY_WIDTH    = 116,
  KEY_HEIGHT   = 12, /* with its margins */
  KEY_TOP      = 3,
  KEY_GAP      = 6 /* between the near blocks' entry and the far ones' */
};

/* A block's pixels. */
typedef struct {
  int first[2], end[2]; /* by GCASide */
  int rank;             /* negative for a near block */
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
  static const unsigned char fixed[][3]  = {{255, 255, 255}, {20, 20, 20}, {217, 95, 2}};
  static const unsigned char lightest[3] = {214, 232, 246};
  static const unsigned char darkest[3]  = {8, 60, 130};
  const int                  shade       = colour - GCA_COLOUR_FAR;

  for (int c = 0; c < 3; c++) {
    if (shade < 0) rgb[c] = fixed[colour][c];
    else rgb[c] = (unsigned char)(lightest[c] + (darkest[c] - lightest[c]) * shade / (GCA_SHADES - 1));
  }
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
    layout->capacity = 2 * layout->capacity + FIRST_TILES;
    PetscCall(PetscRealloc(layout->capacity * sizeof(Tile), &layout->tile));
  }
  layout->tile[layout->ntiles++] = tile;
  return PETSC_SUCCESS;
}

static int CompareTiles(const void *a, const void *b)
{
  const Tile *s = a;
  const Tile *t = b;

  if (s->first[GCA_ROWS] != t->first[GCA_ROWS]) return s->first[GCA_ROWS] - t->first[GCA_ROWS];
  return s->first[GCA_COLS] - t->first[GCA_COLS];
}

/* Brings the tiles to process 0, in reading order. */
static PetscErrorCode Gather(const GCAOperator *op, Layout *layout)
{
  const int   ints = layout->ntiles * TILE_INTS;
  PetscMPIInt processes;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(op->comm, &processes));
  GCACallOnAll(op->comm, PetscCalloc2(processes, &layout->counts, processes + 1, &layout->starts));
  PetscCallMPI(MPI_Gather(&ints, 1, MPI_INT, layout->counts, 1, MPI_INT, 0, op->comm));
  for (PetscMPIInt p = 0; p < processes; p++) layout->starts[p + 1] = layout->starts[p] + layout->counts[p];
  layout->ntiles = layout->starts[processes] / TILE_INTS;
  GCACallOnAll(op->comm, PetscMalloc1(layout->ntiles + 1, &layout->all));
  PetscCallMPI(
    MPI_Gatherv(layout->tile, ints, MPI_INT, layout->all, layout->counts, layout->starts, MPI_INT, 0, op->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &layout->largest_rank, 1, MPI_INT, MPI_MAX, op->comm));
  qsort(layout->all, layout->ntiles, sizeof(Tile), CompareTiles);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In dots, with its margins. The last letter has no gap. */
static int LabelWidth(const char label[])
{
  return GCA_LETTER_WIDTH * (int)strlen(label) - 1 + 2 * LABEL_MARGIN;
}

static void FitLabel(GCAPictureBox *box)
{
  const int across = box->width / LabelWidth(box->label);
  const int down   = box->height / (GCA_GLYPH_HEIGHT + 2 * LABEL_MARGIN);

  box->dot          = PetscMin(LARGEST_LABEL_DOT, PetscMin(across, down));
  box->label_colour = box->colour > GCA_COLOUR_FAR + GCA_SHADES / 2 ? GCA_COLOUR_PAPER : GCA_COLOUR_INK;
}

static PetscBool Continues(const GCAPictureBox *last, const GCAPictureBox *box)
{
  if (last->dot || last->colour != box->colour) return PETSC_FALSE;
  return (PetscBool)(last->y == box->y && last->height == box->height && last->x + last->width == box->x);
}

/* Thin boxes of one colour that lie side by side become one. */
static void AddBlock(const Layout *layout, const Tile *tile, GCAPicture *picture)
{
  GCAPictureBox  box  = {.x = tile->first[GCA_COLS], .y = tile->first[GCA_ROWS]};
  GCAPictureBox *last = picture->nboxes ? &picture->box[picture->nboxes - 1] : NULL;

  box.width  = tile->end[GCA_COLS] - box.x;
  box.height = tile->end[GCA_ROWS] - box.y;
  if (tile->rank < 0) box.colour = GCA_COLOUR_NEAR;
  else box.colour = GCA_COLOUR_FAR + (int)((GCA_SHADES - 1) * (double)tile->rank / layout->largest_rank);
  if (PetscMin(box.width, box.height) >= SMALLEST_WITH_GAP) {
    box.width--;
    box.height--;
    (void)snprintf(box.label, sizeof(box.label), "%d", tile->rank);
    if (tile->rank > 0) FitLabel(&box);
  } else if (last && Continues(last, &box)) {
    last->width += box.width;
    return;
  }
  picture->box[picture->nboxes++] = box;
}

static void AddWords(GCAPicture *picture, GCAPictureBox *cursor, const char words[])
{
  GCAPictureBox *box = &picture->box[picture->nboxes++];

  *box              = *cursor;
  box->width        = LabelWidth(words) * box->dot;
  box->colour       = GCA_COLOUR_PAPER;
  box->label_colour = GCA_COLOUR_INK;
  (void)snprintf(box->label, sizeof(box->label), "%s", words);
  cursor->x += box->width;
}

static void AddSwatch(GCAPicture *picture, GCAPictureBox *cursor, int colour, int dots)
{
  picture->box[picture->nboxes++] =
    (GCAPictureBox){cursor->x, cursor->y, dots * cursor->dot, cursor->height, .colour = colour};
  cursor->x += dots * cursor->dot;
}

static PetscErrorCode Paint(const Layout *layout, int dot, GCAPicture *picture)
{
  GCAPictureBox cursor = {.y = layout->pixels[GCA_ROWS] + KEY_TOP * dot, .height = GCA_LINE_HEIGHT * dot, .dot = dot};
  char          largest[sizeof(cursor.label)];

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(layout->ntiles + KEY_BOXES, &picture->box));
  for (int t = 0; t < layout->ntiles; t++) AddBlock(layout, &layout->all[t], picture);
  AddSwatch(picture, &cursor, GCA_COLOUR_NEAR, GCA_LINE_HEIGHT);
  AddWords(picture, &cursor, "near");
  if (!layout->largest_rank) PetscFunctionReturn(PETSC_SUCCESS);
  cursor.x += KEY_GAP * dot;
  AddWords(picture, &cursor, "rank 0");
  for (int shade = 0; shade < GCA_SHADES; shade++) AddSwatch(picture, &cursor, GCA_COLOUR_FAR + shade, 1);
  (void)snprintf(largest, sizeof(largest), "%d", layout->largest_rank);
  AddWords(picture, &cursor, largest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAPictureCreate(const GCAOperator *op, int pixels, GCAPicture *picture)
{
  const int         dot    = PetscMax(pixels / PIXELS_A_KEY_DOT, SMALLEST_KEY_DOT);
  const GCACluster *root   = &op->tree.cluster[0];
  Layout            layout = {.size = {root->size[GCA_ROWS], root->size[GCATreeSide(&op->tree, GCA_COLS)]}};
  const double      longer = (double)PetscMax(PetscMax(layout.size[GCA_ROWS], layout.size[GCA_COLS]), 1);
  PetscErrorCode    ierr;

  PetscFunctionBegin;
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++)
    layout.pixels[s] = PetscMax(pixels / MOST_OBLONG, (int)(pixels * (double)layout.size[s] / longer));
  *picture = (GCAPicture){.width  = PetscMax(layout.pixels[GCA_COLS], KEY_WIDTH * dot),
                          .height = layout.pixels[GCA_ROWS] + KEY_HEIGHT * dot};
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
