/* A known null space, made exact for the compressed operator. Compression leaves A n at about rtol, where the true
   residual of a solve would stall.

   So a symmetric core is applied as Q^T A Q, with Q = I - sum of n w^T / (w^T n) over the null vectors, whose supports
   are disjoint. The exact matrix is not changed by that. With w = n / scale^2, Q is orthogonal in the scaled norm of
   the accuracy promise, so that error cannot grow. */
#pragma once
#include "mat/state/core.h"

/* Collective. Fills core->null_space, for the layouts of A, if the operator has one. */
PetscErrorCode GCACoreFindNullSpace(GCACore *core, Mat A);
/* Collective, for a core with a null space. x = Q x, or Q^T x. */
PetscErrorCode GCACoreDeflate(const GCACore *core, PetscLayout map, GCAApplyMode mode, PetscScalar x[]);
