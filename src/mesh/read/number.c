/* Numbers in text, whatever the host program's locale. */
#include "mesh/read/input.h"

enum {
  MAX_DIGITS   = 40,     /* later ones cannot matter to a mesh */
  MAX_EXPONENT = 100000, /* far beyond a double's range, and far within an integer's */
  EXACT_DIGITS = 15,     /* a double holds any integer of so many digits ... */
  EXACT_POWER  = 22      /* ... and the powers of ten up to this one */
};

static inline PetscBool IsDigit(const char *at, const char *end)
{
  return at < end && *at >= '0' && *at <= '9' ? PETSC_TRUE : PETSC_FALSE;
}

static inline int ReadSign(const char **at, const char *end)
{
  if (*at == end || (**at != '-' && **at != '+')) return 1;
  const int sign = **at == '-' ? -1 : 1;

  (*at)++;
  return sign;
}

PetscBool GCAWordToInteger(GCAWord word, int64_t *value)
{
  const char *at   = word.text;
  const char *end  = at + word.length;
  const int   sign = ReadSign(&at, end);
  int64_t     size = 0;

  if (at == end) return PETSC_FALSE;
  for (; IsDigit(at, end) && size < INT64_MAX / 10; at++) size = 10 * size + (*at - '0');
  *value = sign * size;
  return at == end ? PETSC_TRUE : PETSC_FALSE;
}

/* digits times 10^exponent */
typedef struct {
  char    digits[MAX_DIGITS + 32];
  int     count;
  int64_t exponent;
} Decimal;

static const char *ReadDigits(const char *at, const char *end, int fraction, Decimal *d)
{
  for (; IsDigit(at, end); at++) {
    if (d->count == MAX_DIGITS) d->exponent += !fraction;
    else {
      if (d->count || *at != '0') d->digits[d->count++] = *at;
      d->exponent -= fraction;
    }
  }
  return at;
}

static double ToDouble(Decimal *d)
{
  static const double powers[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
                                  1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
  int64_t             whole    = 0;

  for (; d->count && d->digits[d->count - 1] == '0'; d->count--) d->exponent++;
  if (!d->count) return 0;
  if (d->count > EXACT_DIGITS || d->exponent < -EXACT_POWER || d->exponent > EXACT_POWER) {
    /* Without a decimal point, the locale has no say. */
    (void)snprintf(d->digits + d->count, sizeof(d->digits) - d->count, "e%lld", (long long)d->exponent);
    return strtod(d->digits, NULL);
  }
  for (int k = 0; k < d->count; k++) whole = 10 * whole + (d->digits[k] - '0');
  /* both exact, so rounded once */
  return d->exponent < 0 ? (double)whole / powers[-d->exponent] : (double)whole * powers[d->exponent];
}

PetscBool GCAWordToReal(GCAWord word, double *value)
{
  const char *at     = word.text;
  const char *end    = at + word.length;
  const int   sign   = ReadSign(&at, end);
  const char *digits = at;
  int         point  = 0;
  Decimal     d;

  d.count    = 0;
  d.exponent = 0;
  at         = ReadDigits(at, end, 0, &d);
  if (at < end && (*at == '.' || (*at == ',' && IsDigit(at + 1, end)))) {
    point = 1;
    at    = ReadDigits(at + 1, end, 1, &d);
  }
  if (at - digits == point) return PETSC_FALSE;
  if (at < end) {
    const int lower  = *at | 0x20;
    const int letter = lower == 'e' || lower == 'd' || lower == 'q';
    /* Fortran drops the letter before an exponent of three digits. */
    const int bare = point && end - at == 4 && (*at == '+' || *at == '-');
    int64_t   exponent;

    if (!letter && !bare) return PETSC_FALSE;
    if (!GCAWordToInteger((GCAWord){at + letter, (size_t)(end - at - letter)}, &exponent)) return PETSC_FALSE;
    d.exponent += PetscClipInterval(exponent, -MAX_EXPONENT, MAX_EXPONENT);
  }
  *value = sign * ToDouble(&d);
  return PETSC_TRUE;
}
