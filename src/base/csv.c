/* Tables as RFC 4180 has them, in UTF-8. */
#include "base/output.h"
#include "base/utf8.h"
#include <float.h>
#include <petscgca.h>

typedef struct {
  PetscInt           nrows, ncols;
  const char *const *headings;
  const char *const *row_names; /* or NULL */
  const PetscReal   *values;
} Table;

/* A spreadsheet would run a name that starts like a formula, quoted or not. An apostrophe before it keeps it text. */
static PetscErrorCode WriteText(FILE *file, const char text[])
{
  char *clean;
  int   formula, quoted;

  PetscFunctionBegin;
  PetscCall(GCAUtf8Clean(text, text ? strlen(text) : 0, &clean));
  formula = strspn(clean + strspn(clean, " "), "=+-@") > 0;
  quoted  = formula || strpbrk(clean, "\",;");
  if (quoted) (void)fputc('"', file);
  if (formula) (void)fputc('\'', file);
  for (const char *c = clean; *c; c++) {
    if (*c == '"') (void)fputc('"', file);
    (void)fputc(*c, file);
  }
  if (quoted) (void)fputc('"', file);
  PetscCall(PetscFree(clean));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With as few digits as give the same number back. NaN stands for a missing value. */
static void WriteNumber(FILE *file, double value)
{
  char text[32] = "";

  for (int digits = DBL_DIG; digits <= DBL_DECIMAL_DIG && !isnan(value); digits++) {
    (void)snprintf(text, sizeof(text), "%.*g", digits, value);
    if (strtod(text, NULL) == value) break;
  }
  (void)fputs(text, file);
}

static PetscErrorCode WriteTable(FILE *file, const void *context)
{
  const Table   *table = context;
  const PetscInt first = table->row_names ? -1 : 0; /* row -1 holds the headings, and column -1 the names */

  PetscFunctionBegin;
  PetscCheck(table->nrows >= 0 && table->ncols >= 0, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "A table cannot have a negative size");
  PetscCheck(table->headings && (table->values || !table->nrows || !table->ncols), PETSC_COMM_SELF, PETSC_ERR_ARG_NULL,
             "A table needs headings and values");
  for (PetscInt i = -1; i < table->nrows; i++)
    for (PetscInt j = first; j < table->ncols; j++) {
      if (i < 0) PetscCall(WriteText(file, table->headings[j - first]));
      else if (j < 0) PetscCall(WriteText(file, table->row_names[i]));
      else WriteNumber(file, table->values[(size_t)i * table->ncols + j]);
      (void)fputc(j + 1 < table->ncols ? ',' : '\n', file);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PetscGCAWriteCSV(MPI_Comm comm, const char path[], PetscInt nrows, PetscInt ncols,
                                const char *const headings[], const char *const row_names[], const PetscReal values[])
{
  PetscFunctionBegin;
  PetscCall(GCAWriteFile(comm, path, WriteTable, &(Table){nrows, ncols, headings, row_names, values}));
  PetscFunctionReturn(PETSC_SUCCESS);
}
