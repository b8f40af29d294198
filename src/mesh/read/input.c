#include "mesh/read/input.h"

enum {
  MAX_QUOTED = 40 /* characters of a word that a message shows */
};

static inline PetscBool IsLineEnd(char c)
{
  return c == '\n' || c == '\r' ? PETSC_TRUE : PETSC_FALSE;
}

/* The length of the blank at the cursor: also a no-break space, a stray byte-order mark, or the end mark of DOS. */
static inline size_t BlankLength(const char *at, const char *end)
{
  if (*at == ' ' || *at == '\t' || *at == '\f' || *at == '\v' || *at == '\x1a') return 1;
  if (*at == '\xc2' && end - at >= 2 && at[1] == '\xa0') return 2;
  return *at == '\xef' && end - at >= 3 && at[1] == '\xbb' && at[2] == '\xbf' ? 3 : 0;
}

static const char *PassLineEnd(const char *at, const char *end)
{
  const char *next = at < end && *at == '\r' ? at + 1 : at;

  return next < end && *next == '\n' ? next + 1 : next;
}

/* After a byte beyond ASCII, a backslash is the second half of a character in Shift JIS, GBK or Big5. */
static inline PetscBool IsContinuation(const GCAInput *in, const char *at)
{
  if (*at != '\\' || !in->backslash) return PETSC_FALSE;
  if (in->end - at < 2 || !IsLineEnd(at[1])) return PETSC_FALSE;
  return (PetscBool)(at == in->start || !(at[-1] & 0x80));
}

PetscErrorCode GCAInputFail(const GCAInput *in, const char format[], ...)
{
  size_t  line = 1;
  char    cause[512];
  va_list arguments;

  va_start(arguments, format);
  (void)vsnprintf(cause, sizeof(cause), format, arguments);
  va_end(arguments);
  PetscCheck(!in->has_binary, PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED, "%s, byte %zu: %s", in->name,
             (size_t)(in->item - in->start), cause);
  for (const char *at = in->start; at < in->item && at + 1 < in->end; at++)
    line += *at == '\n' || (*at == '\r' && at[1] != '\n');
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED, "%s, line %zu: %s", in->name, line, cause);
}

PetscErrorCode GCAInputUnexpected(const GCAInput *in, GCAWord found, const char what[])
{
  char        quoted[MAX_QUOTED + 1] = "";
  const char *hint                   = "";

  GCAInputCheck(found.length || in->at < in->end, in, "expected %s, but the file ends. It is cut short", what);
  GCAInputCheck(found.length, in, "expected %s, but the line ends%s", what,
                PassLineEnd(in->at, in->end) == in->end ? ", and the file with it. Is it cut short?" : "");
  for (size_t k = 0; k < PetscMin(found.length, MAX_QUOTED); k++)
    quoted[k] = (char)(found.text[k] >= ' ' && found.text[k] <= '~' ? found.text[k] : '?');
  if (strpbrk(quoted, ",;"))
    hint = ". Numbers must be separated by blanks, with at most a decimal comma or point in each";
  else if (in->at == in->end) hint = " at the end of the file. Is it cut short?";
  return GCAInputFail(in, "expected %s, but found \"%s\"%s", what, quoted, hint);
}

PetscBool GCAInputMore(GCAInput *in)
{
  const char *at  = in->at;
  const char *end = in->end;

  while (at < end) {
    const size_t blank = BlankLength(at, end);

    if (blank) at += blank;
    else if (IsLineEnd(*at) && !in->in_line) at++;
    else if (IsContinuation(in, at)) at = PassLineEnd(at + 1, end);
    else if (*at != '#') break;
    else
      while (at < end && !IsLineEnd(*at)) at++;
  }
  in->at = at;
  return at < end && !IsLineEnd(*at) ? PETSC_TRUE : PETSC_FALSE;
}

GCAWord GCAInputWord(GCAInput *in)
{
  const char *at;

  (void)GCAInputMore(in);
  for (at = in->item = in->at; at < in->end; at++) {
    if (*at > '#' && *at < '\x7f' && *at != '\\') continue; /* the common case */
    if (IsLineEnd(*at) || *at == '#' || BlankLength(at, in->end) || IsContinuation(in, at)) break;
  }
  in->at = at;
  return (GCAWord){in->item, (size_t)(at - in->item)};
}

static inline int Lower(char c)
{
  return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c;
}

PetscBool GCAWordStarts(GCAWord word, const char prefix[])
{
  for (size_t k = 0; prefix[k]; k++)
    if (k == word.length || Lower(word.text[k]) != Lower(prefix[k])) return PETSC_FALSE;
  return PETSC_TRUE;
}

PetscBool GCAWordIs(GCAWord word, const char keyword[])
{
  return GCAWordStarts(word, keyword) && word.length == strlen(keyword) ? PETSC_TRUE : PETSC_FALSE;
}

PetscBool GCAWordIsAmong(GCAWord word, const char *const keywords[])
{
  while (*keywords && !GCAWordIs(word, *keywords)) keywords++;
  return *keywords ? PETSC_TRUE : PETSC_FALSE;
}

PetscErrorCode GCAInputExpect(GCAInput *in, const char keyword[])
{
  const GCAWord word = GCAInputWord(in);

  return GCAWordIs(word, keyword) ? PETSC_SUCCESS : GCAInputUnexpected(in, word, keyword);
}

void GCAInputBeginLine(GCAInput *in)
{
  if (in->binary) return;
  in->in_line = PETSC_FALSE;
  (void)GCAInputMore(in);
  in->in_line = PETSC_TRUE;
}

PetscErrorCode GCAInputEndLine(GCAInput *in)
{
  if (in->binary) return PETSC_SUCCESS;
  in->in_line = PETSC_TRUE;
  if (GCAInputMore(in)) return GCAInputUnexpected(in, GCAInputWord(in), "the end of the line");
  (void)GCAInputSkipLine(in);
  return PETSC_SUCCESS;
}

GCAWord GCAInputSkipLine(GCAInput *in)
{
  const char *first = NULL;
  const char *last  = NULL;
  const char *at    = in->at;

  if (in->binary) return (GCAWord){at, 0};
  while (at < in->end && !IsLineEnd(*at)) {
    const size_t blank = BlankLength(at, in->end);

    if (!blank && !first) first = at;
    at += blank ? blank : 1;
    if (!blank) last = at;
  }
  in->at      = PassLineEnd(at, in->end);
  in->in_line = PETSC_FALSE;
  return first ? GCAWordBetween(first, last) : (GCAWord){at, 0};
}

int64_t GCAInputCountLines(GCAInput in)
{
  int64_t count = 0;

  for (in.in_line = PETSC_FALSE; GCAInputMore(&in); count++)
    while (in.at < in.end && !IsLineEnd(*in.at)) in.at++;
  return count;
}

static inline PetscErrorCode ReadBits(GCAInput *in, int bytes, const char what[], uint64_t *bits)
{
  const unsigned char *at    = (const unsigned char *)in->at;
  uint64_t             value = 0;

  *bits    = 0;
  in->item = in->at;
  GCAInputCheck(in->end - in->at >= bytes, in, "expected %s, but the file ends. It is cut short", what);
  /* one load, for most of what is read */
  if (bytes == 4 && !in->big_endian) value = at[0] | at[1] << 8 | at[2] << 16 | (uint32_t)at[3] << 24;
  else
    for (int b = 0; b < bytes; b++) value = value << 8 | at[in->big_endian ? b : bytes - 1 - b];
  *bits = value;
  in->at += bytes;
  return PETSC_SUCCESS;
}

static inline double BitsToReal(GCANumberType type, uint64_t bits)
{
  const union {
    uint32_t bits;
    float    real;
  } narrow = {(uint32_t)bits};
  const union {
    uint64_t bits;
    double   real;
  } wide              = {bits};
  const uint64_t sign = (uint64_t)1 << (8 * type.bytes - 1);

  if (type.kind == GCA_FLOATING) return type.bytes == 4 ? narrow.real : wide.real;
  return type.kind == GCA_SIGNED ? (double)(int64_t)((bits ^ sign) - sign) : (double)bits;
}

static inline PetscBool ToWhole(double real, int64_t *value)
{
  if (!(fabs(real) < 0x1p53)) return PETSC_FALSE;
  *value = (int64_t)real;
  return (double)*value == real ? PETSC_TRUE : PETSC_FALSE;
}

PetscErrorCode GCAInputInteger(GCAInput *in, GCANumberType type, const char what[], int64_t *value)
{
  uint64_t bits;
  double   real;

  *value = 0;
  if (!in->binary) {
    const GCAWord word = GCAInputWord(in);

    if (GCAWordToInteger(word, value)) return PETSC_SUCCESS;
    /* Programs that hold everything in one array write 12 as 1.2e+01. But 1,000 is not 1. */
    if (!memchr(word.text, ',', word.length) && GCAWordToReal(word, &real) && ToWhole(real, value))
      return PETSC_SUCCESS;
    return GCAInputUnexpected(in, word, what);
  }
  PetscCall(ReadBits(in, type.bytes, what, &bits));
  real = BitsToReal(type, bits);
  GCAInputCheck(ToWhole(real, value), in, "expected %s, but found %g", what, real);
  return PETSC_SUCCESS;
}

PetscErrorCode GCAInputSkipNumbers(GCAInput *in, GCANumberType type, int64_t count)
{
  for (int64_t i = 0; i < count; i++) {
    uint64_t bits;

    if (in->binary) PetscCall(ReadBits(in, type.bytes, "a number", &bits));
    else if (!GCAInputWord(in).length) return GCAInputUnexpected(in, (GCAWord){in->at, 0}, "a number");
  }
  return PETSC_SUCCESS;
}

PetscErrorCode GCAInputCoordinate(GCAInput *in, GCANumberType type, PetscReal *value)
{
  uint64_t bits;

  *value = 0;
  if (in->binary) {
    PetscCall(ReadBits(in, type.bytes, "a coordinate", &bits));
    *value = BitsToReal(type, bits);
  } else {
    const GCAWord word = GCAInputWord(in);

    if (!GCAWordToReal(word, value)) return GCAInputUnexpected(in, word, "a finite number as a coordinate");
  }
  GCAInputCheck(isfinite(*value), in, "a coordinate is %s, not a finite number", isnan(*value) ? "NaN" : "infinity");
  GCAInputCheck(GCAIsCoordinate(*value), in, "the coordinate %g is beyond the limit of %g", (double)*value,
                GCA_MESH_MAX_COORDINATE);
  return PETSC_SUCCESS;
}

PetscErrorCode GCAInputVertex(GCAInput *in, GCANumberType type, GCADraft *draft)
{
  GCAPoint point;

  for (int d = 0; d < 3; d++) PetscCall(GCAInputCoordinate(in, type, &point.x[d]));
  return GCADraftAddVertex(draft, point);
}

PetscErrorCode GCAInputCheckCount(const GCAInput *in, int64_t count, size_t least_bytes, const char things[])
{
  const size_t left = (size_t)(in->end - in->at);

  GCAInputCheck(count >= 0, in, "the count of %s is negative: %lld", things, (long long)count);
  GCAInputCheck(
    (uint64_t)count <= (left + 1) / least_bytes, in,
    "the count of %lld %s is more than the remaining %zu bytes could hold. The file is cut short or damaged",
    (long long)count, things, left);
  return PETSC_SUCCESS;
}

PetscErrorCode GCAInputCount(GCAInput *in, GCANumberType type, size_t least_bytes, const char things[], int64_t *count)
{
  PetscCall(GCAInputInteger(in, type, "a count", count));
  return GCAInputCheckCount(in, *count, least_bytes, things);
}

PetscErrorCode GCAInputCorner(GCAInput *in, GCANumberType type, int base, GCADraft *draft)
{
  const int64_t last = (int64_t)draft->vertices.count - 1 + base;
  int64_t       number;

  PetscCall(GCAInputInteger(in, type, "a vertex number", &number));
  GCAInputCheck(number >= base && number <= last, in, "vertex index %lld is out of the range %d to %lld",
                (long long)number, base, (long long)last);
  GCAListAppend(&draft->polygon, (int32_t)(number - base));
  return PETSC_SUCCESS;
}

PetscErrorCode GCAInputAddPolygon(const GCAInput *in, GCADraft *draft, int32_t label)
{
  const char *fault = NULL;

  if (draft->polygon.count == 2) PetscCall(GCADraftAddCell(draft, 2, draft->polygon.item, label));
  else if (draft->polygon.count > 2) PetscCall(GCADraftAddPolygon(draft, label, &fault));
  draft->polygon.count = 0;
  GCAInputCheck(!fault, in, "the polygon %s", fault);
  return PETSC_SUCCESS;
}
