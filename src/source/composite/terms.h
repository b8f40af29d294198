/* The terms of a composite, while they are collected. A composite is the sum of c L X R^T over its terms, where X is a
   source, and L and R are sparse maps. */
#pragma once
#include "source/composite/map.h"
#include "source/source.h"

enum {
  GCA_MOST_FIELDS = 1024 /* on a side of a composite, since each pair of them has a norm */
};

/* Plain data that goes with a term, for whoever must make its source again. */
typedef struct {
  void  *data;
  size_t bytes;
} GCATermNote;

typedef struct {
  GCASource  *source;     /* in a list it is no restriction, transpose or composite */
  bool        transposed; /* X is the source's transpose */
  PetscScalar factor;
  GCAMap      map[2]; /* L and R, by the composite's side. In a list they are normalised */
  GCATermNote note;
} GCACompositeTerm;

/* It owns all that its terms point to. A field is a block row or a block column of a system. */
typedef struct {
  PetscInt          dim; /* 0 while it is not known */
  PetscInt          size[2];
  PetscInt          nfields[2], *field[2]; /* of each unknown, in arrays of base/cohort.h. A field may be empty */
  PetscInt          nterms;
  GCACompositeTerm *term;
} GCATermList;

/* Without terms, and with one field on each side. A zeroed or half built list may be destroyed. */
PetscErrorCode GCATermListCreate(const PetscInt size[2], GCATermList *list);
PetscErrorCode GCATermListDestroy(GCATermList *list);
/* Adds a copy, in which a restriction, a transpose or a composite is taken apart. The fields of a composite divide
   those of the list further. Terms that differ only in their factors are joined. */
PetscErrorCode GCATermListAdd(GCATermList *list, const GCACompositeTerm *term);
/* Whether the mirror image of each term is among the terms, and both sides have the same fields. */
bool GCATermListIsSymmetric(const GCATermList *list);
/* Those of a composite, and NULL for any other source. */
const GCATermList *GCASourceGetTerms(const GCASource *source);
/* Whether it is a composite, or a restriction or a transpose of one. */
bool GCASourceIsComposed(const GCASource *source);

/* The side of a term's source that a side of the composite maps to. */
static inline GCASide GCAInnerSide(const GCACompositeTerm *term, GCASide side)
{
  return term->transposed ? GCAOtherSide(side) : side;
}
