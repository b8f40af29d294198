/* A cursor in a file's bytes, shared by all readers. It knows what text may look like (line ends, blanks, comments,
   letter case, the spelling of numbers), depends on no locale, and puts the file and line into every error. */
#pragma once
#include "mesh/draft/draft.h"

typedef struct {
  const char *name;
  const char *start, *at, *end;
  const char *item;   /* the start of what was read last: an error is reported there */
  PetscBool   binary; /* numbers are binary */
  PetscBool   big_endian;
  PetscBool   has_binary; /* an error gives the byte, since lines mean nothing */
  PetscBool   in_line;    /* words must come from the current line */
  PetscBool   backslash;  /* a backslash continues a line */
} GCAInput;

typedef struct {
  const char *text;
  size_t      length; /* 0 at the end of the line or file */
} GCAWord;

static inline GCAWord GCAWordBetween(const char *start, const char *end)
{
  return (GCAWord){start, (size_t)(end - start)};
}

/* How a number is stored if the input is binary. */
typedef struct {
  enum {
    GCA_SIGNED,
    GCA_UNSIGNED,
    GCA_FLOATING
  } kind;
  int bytes;
} GCANumberType;

#define GCA_INT32   ((GCANumberType){GCA_SIGNED, 4})
#define GCA_FLOAT32 ((GCANumberType){GCA_FLOATING, 4})
#define GCA_FLOAT64 ((GCANumberType){GCA_FLOATING, 8})

static inline GCAInput GCAInputOpen(const char name[], const char text[], size_t size)
{
  return (GCAInput){.name = name, .start = text, .at = text, .item = text, .end = text + size};
}

PetscErrorCode GCAInputFail(const GCAInput *in, const char format[], ...) PETSC_ATTRIBUTE_FORMAT(2, 3);
#define GCAInputCheck(condition, in, ...)                                                                              \
  do {                                                                                                                 \
    if (PetscUnlikely(!(condition))) {                                                                                 \
      const PetscErrorCode failure_ = GCAInputFail(in, __VA_ARGS__);                                                   \
      return failure_ ? failure_ : PETSC_ERR_FILE_UNEXPECTED;                                                          \
    }                                                                                                                  \
  } while (0)
/* Fails with "expected <what>, but ...". */
PetscErrorCode GCAInputUnexpected(const GCAInput *in, GCAWord found, const char what[]);

/* Passes blanks and comments, and line ends unless in_line. Returns whether a word follows. */
PetscBool GCAInputMore(GCAInput *in);
GCAWord   GCAInputWord(GCAInput *in);
/* Whatever the letter case. */
PetscBool      GCAWordIs(GCAWord word, const char keyword[]);
PetscBool      GCAWordStarts(GCAWord word, const char prefix[]);
PetscBool      GCAWordIsAmong(GCAWord word, const char *const keywords[]); /* the list ends with NULL */
PetscErrorCode GCAInputExpect(GCAInput *in, const char keyword[]);

/* Moves to the next word and keeps to its line, until the line is ended or skipped. These three do nothing to binary
   input. */
void GCAInputBeginLine(GCAInput *in);
/* Fails if there is more on the line. */
PetscErrorCode GCAInputEndLine(GCAInput *in);
/* Passes the rest of the line and its end. Returns that rest, without the blanks around it. */
GCAWord GCAInputSkipLine(GCAInput *in);

/* The lines with a word on them, from the cursor to the end. */
int64_t GCAInputCountLines(GCAInput in);

/* `what` names the number in an error, as in "a node number". */
PetscErrorCode GCAInputInteger(GCAInput *in, GCANumberType type, const char what[], int64_t *value);
PetscErrorCode GCAInputSkipNumbers(GCAInput *in, GCANumberType type, int64_t count);
PetscErrorCode GCAInputCoordinate(GCAInput *in, GCANumberType type, PetscReal *value);
/* Reads three coordinates and adds the vertex. */
PetscErrorCode GCAInputVertex(GCAInput *in, GCANumberType type, GCADraft *draft);
/* The number of things that follow, each of least_bytes or more. Fails if the rest of the file could not hold them. */
PetscErrorCode GCAInputCount(GCAInput *in, GCANumberType type, size_t least_bytes, const char things[], int64_t *count);
PetscErrorCode GCAInputCheckCount(const GCAInput *in, int64_t count, size_t least_bytes, const char things[]);
/* Reads the number of a vertex, counted from `base`, and appends it to draft->polygon. */
PetscErrorCode GCAInputCorner(GCAInput *in, GCANumberType type, int base, GCADraft *draft);
/* Adds draft->polygon: nothing for one corner, a segment for two, or triangles. */
PetscErrorCode GCAInputAddPolygon(const GCAInput *in, GCADraft *draft, int32_t label);

/* Return whether the whole word is such a number. A real may have a decimal comma or a Fortran exponent. */
PetscBool GCAWordToInteger(GCAWord word, int64_t *value);
PetscBool GCAWordToReal(GCAWord word, double *value);
