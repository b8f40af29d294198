/* The results of gca-solvers, as CSV and as a convergence plot. */
#pragma once
#include <errno.h>
#include <petscgca.h>
#include <string.h>
#include <unistd.h>

enum {
  MOST_TRIALS = 64,
  FIGURES     = 6 /* of a trial, in the CSV file */
};

typedef struct {
  const char *choice;
  const char *failure; /* NULL if it converged */
  PetscInt    iterations;
  PetscReal  *history; /* the true relative residuals, from the zero guess on */
  double      setup_seconds, solve_seconds;
  double      factor_megabytes; /* NaN unless the preconditioner is lu or cholesky */
  PetscBool   unasked;          /* so its failure is shown, but is no error */
} Trial;

static PetscErrorCode TrialsWriteCSV(int count, const Trial trial[], const char path[])
{
  const char *const headings[] = {"solver",        "iterations", "setup_seconds",   "solve_seconds",
                                  "true_residual", "converged",  "factor_megabytes"};
  const char       *names[MOST_TRIALS];
  PetscReal         table[MOST_TRIALS][FIGURES];

  PetscFunctionBeginUser;
  for (int t = 0; t < count; t++) {
    const PetscReal row[] = {(PetscReal)trial[t].iterations,        trial[t].setup_seconds, trial[t].solve_seconds,
                             trial[t].history[trial[t].iterations], !trial[t].failure,      trial[t].factor_megabytes};

    names[t] = trial[t].choice;
    memcpy(table[t], row, sizeof(row));
  }
  PetscCall(PetscGCAWriteCSV(PETSC_COMM_WORLD, path, count, FIGURES, headings, names, table[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Iterations from 0 to right, and powers of ten from top down to bottom, in a frame of these pixels. */
typedef struct {
  int right, step, top, bottom;
} Axes;

enum {
  FRAME_LEFT   = 70,
  FRAME_TOP    = 20,
  FRAME_WIDTH  = 540,
  FRAME_HEIGHT = 320,
  LINE_HEIGHT  = 20
};

/* Residuals beyond these powers of ten have diverged, or are rounding. */
enum {
  HIGHEST_POWER = 4,
  LOWEST_POWER  = -16
};

static double PixelX(const Axes *axes, double iteration)
{
  return FRAME_LEFT + FRAME_WIDTH * iteration / axes->right;
}

static double PixelY(const Axes *axes, double power)
{
  const double shown = fmax(fmin(power, axes->top), axes->bottom);

  return FRAME_TOP + FRAME_HEIGHT * (axes->top - shown) / (axes->top - axes->bottom);
}

static Axes FitAxes(int count, const Trial trial[])
{
  Axes axes = {1, 1, 0, -1};

  for (const Trial *t = trial; t < trial + count; t++) {
    axes.right = PetscMax(axes.right, (int)t->iterations);
    for (PetscInt i = 0; i <= t->iterations; i++) {
      const double power = fmax(fmin(log10(t->history[i]), HIGHEST_POWER), LOWEST_POWER);

      axes.top    = PetscMax(axes.top, (int)ceil(power));
      axes.bottom = PetscMin(axes.bottom, (int)floor(power));
    }
  }
  /* Steps of 1, 2, 5, 10 and so on, until ten of them cover the axis. */
  for (int s = 0; axes.right > 10 * axes.step; s++) axes.step = s % 3 == 1 ? axes.step * 5 / 2 : axes.step * 2;
  return axes;
}

static void DrawAxes(FILE *file, const Axes *axes)
{
  const int bottom = FRAME_TOP + FRAME_HEIGHT;

  for (int power = axes->bottom; power <= axes->top; power++)
    (void)fprintf(file, "<path d='M%d %.0fh%d' stroke='#ddd'/><text x='%d' y='%.0f' text-anchor='end'>1e%d</text>\n",
                  FRAME_LEFT, PixelY(axes, power), FRAME_WIDTH, FRAME_LEFT - 6, PixelY(axes, power) + 4, power);
  for (int i = 0; i <= axes->right; i += axes->step)
    (void)fprintf(file, "<path d='M%.0f %dv%d' stroke='#ddd'/><text x='%.0f' y='%d' text-anchor='middle'>%d</text>\n",
                  PixelX(axes, i), FRAME_TOP, FRAME_HEIGHT, PixelX(axes, i), bottom + LINE_HEIGHT, i);
  (void)fprintf(file, "<text x='%d' y='%d' text-anchor='middle'>iterations</text>\n", FRAME_LEFT + FRAME_WIDTH / 2,
                bottom + 2 * LINE_HEIGHT);
  (void)fprintf(file,
                "<text transform='translate(18 %d) rotate(-90)' text-anchor='middle'>true relative residual</text>\n",
                FRAME_TOP + FRAME_HEIGHT / 2);
}

/* Its curve, and its line in the legend. */
static void DrawTrial(FILE *file, const Axes *axes, const Trial *trial, int number)
{
  static const char *const colours[] = {"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"};
  const int                ncolours  = PETSC_STATIC_ARRAY_LENGTH(colours);
  const int                legend    = FRAME_TOP + FRAME_HEIGHT + (3 + number) * LINE_HEIGHT;

  (void)fprintf(file, "<path fill='none' stroke='%s' stroke-width='2' stroke-dasharray='8 %d' d='M%d %dh30",
                colours[number % ncolours], number / ncolours * 3, FRAME_LEFT, legend - 4);
  for (PetscInt i = 0; i <= trial->iterations; i++)
    (void)fprintf(file, " %c%.0f %.0f", i ? 'L' : 'M', PixelX(axes, (double)i), PixelY(axes, log10(trial->history[i])));
  (void)fprintf(file, "'/>\n<text x='%d' y='%d'>", FRAME_LEFT + 40, legend);
  for (const char *c = trial->choice; *c; c++) {
    if (strchr("<>&", *c)) (void)fprintf(file, "&#%d;", *c);
    else (void)fputc(*c >= ' ' && *c <= '~' ? *c : '?', file);
  }
  (void)fputs("</text>\n", file);
}

/* Returns errno, or 0. The plot takes the path's place only once it is whole. */
static int WriteSVG(int count, const Trial trial[], const char path[])
{
  const Axes axes = FitAxes(count, trial);
  char       draft[PETSC_MAX_PATH_LEN + 32];

  (void)snprintf(draft, sizeof(draft), "%s.%ld.part", path, (long)getpid());
  FILE *file = fopen(draft, "wx");

  if (!file) return errno;
  (void)fprintf(
    file, "<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%d' font-family='sans-serif' font-size='13'>\n",
    FRAME_LEFT + FRAME_WIDTH + 30, FRAME_TOP + FRAME_HEIGHT + (3 + count) * LINE_HEIGHT);
  (void)fputs("<rect width='100%' height='100%' fill='white'/>\n", file);
  DrawAxes(file, &axes);
  for (int t = 0; t < count; t++) DrawTrial(file, &axes, &trial[t], t);
  (void)fputs("</svg>\n", file);
  const int unwritten = ferror(file);
  const int error     = fclose(file) || unwritten || rename(draft, path) ? errno : 0;

  if (error) (void)remove(draft);
  return error;
}

static PetscErrorCode TrialsCheckPlotName(const char path[])
{
  const char *ending = strrchr(path, '.');

  PetscFunctionBeginUser;
  PetscCheck(ending && !strcmp(ending, ".svg"), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "The plot is SVG, so its name must end in .svg, unlike %s", path);
  PetscCall(PetscGCACheckWritable(PETSC_COMM_WORLD, path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TrialsWritePlot(int count, const Trial trial[], const char path[])
{
  int process;
  int error = 0;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &process));
  if (process == 0) error = WriteSVG(count, trial, path);
  PetscCallMPI(MPI_Bcast(&error, 1, MPI_INT, 0, PETSC_COMM_WORLD));
  PetscCheck(!error, PETSC_COMM_WORLD, PETSC_ERR_FILE_WRITE, "Cannot write %s: %s", path, strerror(error));
  PetscFunctionReturn(PETSC_SUCCESS);
}
