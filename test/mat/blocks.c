/* What is read from the compressed blocks: the norm, the near field and the picture. ranks: 1 3 */
#include "base/dense.h"
#include "mat/state/state.h"
#include "operator/walk.h"
#include "picture/picture.h"
#include "support/rounding.h"
#include "support/samples.h"
#include "support/saved.h"
#include "support/scratch.h"
#include "support/twin.h"
#include <zlib.h>

/* The entries as they are stored, without the projection by which products keep a null space exact. */
static PetscErrorCode ExpandStored(Mat A, GCACore *core, Twin *dense)
{
  MatNullSpace null_space = core->null_space;

  core->null_space = NULL;
  PetscCall(TwinFromProducts(A, dense));
  core->null_space = null_space;
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckNorm(Mat A, GCAOperator *op, const Twin *dense)
{
  Vec                scaling[2];
  const PetscScalar *local[2];
  PetscReal          plain = 0, scaled = 0, norm;

  for (PetscInt i = 0; i < dense->rows; i++)
    for (PetscInt j = 0; j < dense->cols; j++) {
      const PetscScalar entry = *TwinAt(*dense, i, j);

      plain += GCAAbsSquared(entry);
      scaled += GCAAbsSquared(SampleScaling(GCA_ROWS, i) * entry * SampleScaling(GCA_COLS, j));
    }
  PetscCall(GCAOperatorNormFrobenius(op, NULL, NULL, &norm));
  CheckAtMost(fabs(norm - sqrt(plain)), NORM_ROUNDING * norm);
  PetscCall(SampleCreateScalings(A, scaling));
  for (int s = 0; s < 2; s++) PetscCall(VecGetArrayRead(scaling[s], &local[s]));
  PetscCall(GCAOperatorNormFrobenius(op, local[GCA_ROWS], local[GCA_COLS], &norm));
  CheckAtMost(fabs(norm - sqrt(scaled)), NORM_ROUNDING * norm);
  for (int s = 0; s < 2; s++) PetscCall(VecRestoreArrayRead(scaling[s], &local[s]));
  for (int s = 0; s < 2; s++) PetscCall(VecDestroy(&scaling[s]));
  return PETSC_SUCCESS;
}

/* What a block adds to each of its entries' visits. */
enum {
  NEAR_VISIT = 1,
  FAR_VISIT  = 100
};

typedef struct {
  const GCATree *tree;
  int           *visits;
} Cover;

static PetscErrorCode CoverBlock(const GCAStoredBlock *block, void *ctx)
{
  const Cover   *cover = ctx;
  const GCATree *tree  = cover->tree;

  for (PetscInt i = block->first[GCA_ROWS]; i < block->first[GCA_ROWS] + block->size[GCA_ROWS]; i++)
    for (PetscInt j = block->first[GCA_COLS]; j < block->first[GCA_COLS] + block->size[GCA_COLS]; j++)
      cover->visits[tree->index[GCA_ROWS][i] * tree->cluster[0].size[GCA_COLS] + tree->index[GCA_COLS][j]] +=
        block->rank < 0 ? NEAR_VISIT : FAR_VISIT;
  return PETSC_SUCCESS;
}

/* The blocks cover each entry that is not zero once, and the near field has the near ones. */
static PetscErrorCode CheckBlocks(Mat A, GCAOperator *op, const Twin *dense)
{
  Cover   cover = {.tree = &op->tree};
  Twin    near  = *dense;
  Mat     N;
  MatInfo info;

  PetscCall(PetscCalloc2(near.rows * near.cols, &cover.visits, near.rows * near.cols, &near.values));
  PetscCall(GCAOperatorWalk(op, CoverBlock, &cover));
  PetscCallMPI(
    MPI_Allreduce(MPI_IN_PLACE, cover.visits, (int)(near.rows * near.cols), MPI_INT, MPI_SUM, GCAMatComm(A)));
  for (PetscInt i = 0; i < near.rows * near.cols; i++) {
    const int visits = cover.visits[i];

    Check(visits == NEAR_VISIT || visits == FAR_VISIT || (visits == 0 && dense->values[i] == 0));
    if (visits == NEAR_VISIT) near.values[i] = dense->values[i];
  }
  PetscCall(GCAOperatorCreateNearField(op, A->rmap, A->cmap, &N));
  /* An entry is a stored number times a few scales, in either order. */
  PetscCall(TwinCheckProducts(N, near, SumRounding(8)));
  PetscCall(MatGetInfo(N, MAT_LOCAL, &info));
  Check(info.mallocs == 0);
  PetscCall(MatDestroy(&N));
  return PetscFree2(cover.visits, near.values);
}

static PetscErrorCode NormAndNearField(void)
{
  for (int k = 0; SampleOperators[k]; k++) {
    Mat      A;
    GCACore *core;
    Twin     dense;

    CheckRow("%s", SampleOperators[k]);
    PetscCall(BuildFromString(PETSC_COMM_WORLD, SampleOperators[k], &A));
    PetscCall(GCAMatGetCore(A, &core));
    PetscCall(ExpandStored(A, core, &dense));
    PetscCall(CheckNorm(A, core->op, &dense));
    PetscCall(CheckBlocks(A, core->op, &dense));
    PetscCall(TwinDestroy(&dense));
    PetscCall(MatDestroy(&A));
  }
  return PETSC_SUCCESS;
}

/* The pixels of our PNG files, which have one chunk of data. */
static PetscErrorCode ReadPixels(const char path[], int *width, unsigned char **lines)
{
  const size_t   data = 8 + 25 + 12 + 3 * GCA_COLOURS + 8;
  unsigned char *bytes;
  size_t         size;
  uLongf         expected, found;

  PetscCall(ReadBytes(path, &bytes, &size));
  Check(size > data && !memcmp(bytes, "\x89PNG", 4) && !memcmp(bytes + data - 4, "IDAT", 4));
  *width   = bytes[18] << 8 | bytes[19];
  expected = found = (uLongf)(*width + 1) * (bytes[22] << 8 | bytes[23]);
  PetscCall(PetscMalloc1(expected, lines));
  Check(uncompress(*lines, &found, bytes + data, size - data) == Z_OK && found == expected);
  return PetscFree(bytes);
}

/* The pixel in the middle of an entry is orange just if the entry is in the near field. */
static PetscErrorCode CheckPixels(const char path[], const GCATree *tree, const Twin *near)
{
  const double   scale = 1024.0 / (double)near->rows;
  unsigned char *lines;
  int            width = 0;

  PetscCall(ReadPixels(path, &width, &lines));
  Check(width == (int)(scale * (double)near->cols));
  for (PetscInt i = 0; i < near->rows; i++)
    for (PetscInt j = 0; j < near->cols; j++) {
      const size_t      y = (size_t)(scale * ((double)i + 0.5)), x = (size_t)(scale * ((double)j + 0.5));
      const int         colour = lines[y * (width + 1) + 1 + x]; /* a line starts with its filter's byte */
      const PetscScalar entry  = *TwinAt(*near, tree->index[GCA_ROWS][i], tree->index[GCA_COLS][j]);

      Check((colour == GCA_COLOUR_NEAR) == (entry != 0));
    }
  return PetscFree(lines);
}

static PetscErrorCode Picture(void)
{
  Scratch  file, png, svg[2];
  Mat      A, alone, N;
  GCACore *core;
  Twin     near;

  PetscCall(ScratchCreate(&file));
  PetscCall(PetscSNPrintf(png.path, sizeof(png.path), "%s.png", file.path));
  for (int k = 0; k < 2; k++) PetscCall(PetscSNPrintf(svg[k].path, sizeof(svg[k].path), "%s-%d.svg", file.path, k));
  PetscCall(PetscOptionsSetValue(NULL, "-mat_gca_picture", png.path));
  PetscCall(SavedLoad(PETSC_COMM_WORLD, KEPT("single"), &A));
  PetscCall(MatGCAWritePicture(A, svg[0].path));
  PetscCall(MatSetFromOptions(A));
  PetscCall(PetscOptionsClearValue(NULL, "-mat_gca_picture"));
  PetscCall(MatGCASetRefine(A, 1));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));

  PetscCall(MatGCACreateNearField(A, &N));
  PetscCall(TwinFromProducts(N, &near));
  PetscCall(GCAMatGetCore(A, &core));
  if (PetscGlobalRank == 0) {
    PetscCall(CheckPixels(png.path, &core->op->tree, &near));
    PetscCall(SavedLoad(PETSC_COMM_SELF, KEPT("single"), &alone));
    PetscCall(MatGCAWritePicture(alone, svg[1].path));
    PetscCall(CheckSameBytes(svg[0].path, svg[1].path));
    PetscCall(MatDestroy(&alone));
  }
  CheckFails(MatGCAWritePicture(A, file.path), "must end in .svg or .png");
  CheckFails(MatGCAWritePicture(A, KEPT("single") "/blocks.png"), "blocks.png");
  PetscCall(ScratchRemove(&file) || ScratchRemove(&png) || ScratchRemove(&svg[0]) || ScratchRemove(&svg[1]));
  PetscCall(MatDestroy(&A) || MatDestroy(&N));
  return TwinDestroy(&near);
}

static const CheckCase cases[] = {
  {"the norm and the near field are those of the stored entries", NormAndNearField},
  {"the picture shows the near field where it is, on any processes", Picture},
};
CHECK_MAIN(cases)
