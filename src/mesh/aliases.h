/* The further names that select a label. In OBJ they are its object's name, and each word of its g statement. */
#pragma once
#include "mesh/groups.h"

/* Whether a name is this word, or is a list that has it. A number is never taken from a list. */
PetscBool GCANameHasWord(const char name[], PetscBool is_list, const char word[]);

/* Sorts them, and drops the repeated ones. */
PetscErrorCode GCAMeshTidyAliases(GCAMesh *mesh);
/* After GCAMeshListGroups(), sets named[] for each label with this alias. Returns whether there is any. */
PetscBool GCAMeshMarkAliased(const GCAMesh *mesh, const char word[], PetscBool only_lists, PetscBool named[]);
