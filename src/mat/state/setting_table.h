/* The one table that describes each setting: its option, its range, and the step that it undoes. The setters, the
   options and -help all read it. */
#pragma once
#include "mat/state/settings.h"

typedef enum {
  GCA_SETTING_TEXT,
  GCA_SETTING_CHOICE, /* an enum, which is read as an int */
  GCA_SETTING_FLAG,
  GCA_SETTING_OPEN_FLAG, /* an int, which is PETSC_DECIDE until it is set */
  GCA_SETTING_INTEGER,   /* from low to high */
  GCA_SETTING_ORDERS,    /* two integers from low to high */
  GCA_SETTING_REAL,      /* above low and below high */
  GCA_SETTING_SCALAR
} GCASettingKind;

typedef struct {
  const char               *option, *help, *setter;
  size_t                    offset, bytes; /* of its field in GCASettings */
  GCABuildStep              step;
  GCASettingKind            kind;
  double                    low, high;
  PetscBool                 may_decide; /* its setter takes PETSC_DECIDE */
  const char *const *const *choices;    /* the address of an enum's names */
} GCASetting;

/* A setting is known by its offset. */
#define GCA_SETTING_AT(member) offsetof(GCASettings, member)

enum {
  GCA_MAX_SETTINGS = 64 /* room for an array with an entry for each */
};

extern const GCASetting GCASettingTable[];
extern const int        GCASettingCount;

/* The offset is that of a setting in the table. */
const GCASetting *GCASettingFind(size_t offset);
int               GCASettingCountChoices(const GCASetting *setting);
/* Fails, naming the option, unless the setting can take this value. value points to its type, or to the characters. */
PetscErrorCode GCASettingCheck(MPI_Comm comm, const GCASetting *setting, const void *value, PetscBool may_decide);
/* Whether a MATGCA or its factor reads this option, which has its dash and no prefix. */
PetscBool GCAIsMatOption(const char option[]);
