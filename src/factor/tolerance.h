/* How a factorisation shares its tolerance out, which pivots it trusts, and when a solve counts as exact.

   The factors are calibrated together, against dense factorisations and true residuals, so a change to one may need a
   change to another. After any change, run

     make test TESTS="test/factor/solves.c test/factor/singular.c test/factor/property.c" */
#pragma once

/* ---- Truncation and rounding, in shares of the tolerance. A larger share saves time and memory ---- */

/* What a cluster's far rows may lose in the Frobenius norm, over the root of its size. It makes the residual of one
   solve about the tolerance, for a definite matrix and a random right-hand side. */
#define GCA_FACTOR_TRUNCATION_SHARE 0.28
/* Each level has fewer unknowns than the one below, and dearer ones, so it may lose this much more, up to a limit. */
#define GCA_FACTOR_LEVEL_GAIN   1.1
#define GCA_FACTOR_LARGEST_GAIN 3.0
/* The far rows are replaced by a factor of their Gram matrix only if its noise stays below this share of what they may
   lose, in squares. */
#define GCA_FACTOR_GRAM_SHARE 0.25
/* What rounding to a narrower number format may add to a step. Every unknown passes through the transforms of all its
   levels, whose errors add up, but through one panel only. */
#define GCA_FACTOR_TRANSFORM_ROUNDING 0.25
#define GCA_FACTOR_PANEL_ROUNDING     1.0
/* A looser factorisation leaves out the terms' projections, which cost generators and lie below its own error. */
#define GCA_FACTOR_LOOSEST_WITH_PROJECTION 2e-5

/* ---- Pivots. A stricter limit keeps errors from growing, and leaves larger skeletons ---- */

/* A pivot of the scaling below this share of the block's largest entry is small. If it is small with its whole row, as
   between the faces of a thin body, it is scaled up like any other. If it is small by chance, as in an indefinite
   matrix, that would only magnify its row. */
#define GCA_FACTOR_SMALL_PIVOT_SHARE 0.1
/* So a small pivot counts as at least this share of the squared norm of its row in the neighbours' columns. */
#define GCA_FACTOR_COUPLING_SHARE 0.1
/* A block is taken to be at least this large. The equilibrated matrix has entries of about 1, but a diagonal block may
   be zero. */
#define GCA_FACTOR_SMALLEST_BLOCK 1e-8
/* Pivots below this wait for a later level, by when their block has changed. */
#define GCA_FACTOR_SMALLEST_PIVOT 0.003
/* So do those whose Schur complement would magnify the errors of later steps: its norm is above this times the panel's
   width, or times a usual width. The limit must grow with the width, or each delay would widen the next panels and
   cause more. */
#define GCA_FACTOR_LARGEST_GROWTH 4.0
#define GCA_FACTOR_USUAL_WIDTH    100.0

/* ---- Trying a factorisation, and tightening it ---- */

/* Below this, rounding and not the tolerance limits a factorisation. */
#define GCA_FACTOR_TIGHTEST 1e-14
/* A factorisation that fails is made again with its tolerance times this. A milder factor would need more tries. */
#define GCA_FACTOR_TIGHTENING 1e-2
/* How far above the tolerance the residual of a bare solve may be, before that is worth a second factorisation. */
#define GCA_FACTOR_BARE_SLACK 2.0
/* The chance that a random vector is too nearly orthogonal to an eigenvector to show it. */
#define GCA_FACTOR_OVERSIGHT 1e-5
/* The matrix is singular if rounding alone leaves this much of the right-hand side that it magnifies most. */
#define GCA_FACTOR_SINGULAR_RESIDUAL 0.02

/* ---- Refining a solution until rounding stops it. A lower level costs iterations, and may never be met ---- */

/* A residual of so many times epsilon (|x| + |b|) is what a dense factorisation leaves. */
#define GCA_REFINE_ROUNDING_LEVEL 8.0
/* A cycle aims at this share of that, so that one cycle mostly does. */
#define GCA_REFINE_AIM 0.25
/* Where terms cancel, products are noisier than that, and so many times their measured noise is enough. */
#define GCA_REFINE_NOISE_LEVEL 2.0
/* A residual that has stopped falling may be this many times the noise, or this many times the rounding level, since
   the noise of a very small matrix may measure 0. */
#define GCA_REFINE_STALLED_NOISE    8.0
#define GCA_REFINE_STALLED_ROUNDING 500.0
/* An entry of a residual counts as 0 up to so many times epsilon |b_i|, lest it drown smaller rows. */
#define GCA_REFINE_ENTRY_ROUNDING 4.0
/* A cycle, or a tighter factorisation, has helped only if it leaves less than this share of the residual. */
#define GCA_REFINE_PROGRESS 0.5
