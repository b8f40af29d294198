/* How a compression shares rtol out among the errors that it makes.

   The factors are calibrated together, against the true error on graded, thin and sharp meshes, so a change to one may
   need a change to another. After any change, run both checks of the promise:

     make sweep
     make test TESTS=test/compress/promise.c

   The weighted matrix has a norm of at least about 1, and its error must stay below rtol. Errors of one level of the
   tree lie in different rows, and those of different levels are nearly orthogonal. So each cluster gets the same
   absolute tolerance, tau = share * rtol / sqrt(levels), and the small blocks of a smoothing operator need few digits.
   A larger share, or a smaller margin, saves time or memory at the cost of accuracy. */
#pragma once

/* ---- From rtol to a cluster's tolerance tau ---- */

/* Under the norm-wise promise. It leaves room for the errors of entries, interpolation, truncation and rounding. */
#define GCA_NORMWISE_SHARE 0.25
/* Under the row-wise promise. A row meets the errors of all column clusters, but of only one row cluster a level. */
#define GCA_ROWWISE_SHARE_OF_ROWS 1.5
#define GCA_ROWWISE_SHARE_OF_COLS 0.75
/* A shallower tree counts as having so many levels, since the near field's errors do not fall with the depth. */
#define GCA_FEWEST_LEVELS 6
/* tau is at most this share of the diagonal, so that a definite matrix stays definite at a loose rtol. */
#define GCA_DIAGONAL_SHARE 0.01
/* Both sons' errors fall on the same columns of their father's blocks, and add in squares. So those blocks count this
   much more in a son. */
#define GCA_INHERITED_SQUARES 2
/* The same for recompression. It is somewhat more than the root of the former, because the errors in the largest blocks
   are those that smooth vectors meet. */
#define GCA_INHERITED_WEIGHT 1.7
/* Blocks are left out where a decaying kernel has fallen to this share of rtol, relative to its size at one decay
   length. The share is small because such blocks are many, and their errors need not cancel. */
#define GCA_CUTOFF_SHARE 1e-4

/* ---- Entries ---- */

/* Multiples of tau, for far and for near blocks. They are above 1 because a source meets its tolerance for the worst
   shapes and directions, and its errors largely cancel. */
#define GCA_FAR_ENTRY_SHARE  25.0
#define GCA_NEAR_ENTRY_SHARE 50.0
/* Stands for the size of a cluster's blocks if the source has no envelope. Far entries then get tau itself. */
#define GCA_UNKNOWN_BLOCK_SIZE GCA_FAR_ENTRY_SHARE
/* Near entries get rtol over this where their blocks' size is not estimated, which leaves the rest to the far field. */
#define GCA_NEAR_ENTRY_MARGIN 3.0
/* Entries keep some digits even where the norm would allow none. */
#define GCA_LOOSEST_FAR_ENTRY  1e-2
#define GCA_LOOSEST_NEAR_ENTRY 1e-3
/* No relative tolerance is tighter, since double precision could not meet it. */
#define GCA_TIGHTEST 1e-14
/* The entries that measure an operator's error get rtol over this, so that their own error does not show. */
#define GCA_REFERENCE_MARGIN 100.0

/* ---- Cross approximation of a Green factor ---- */

/* The multiple of tau at which it stops. It is above 1 because the far field's size is bounded from above. */
#define GCA_CROSS_SHARE 2.0
/* The same where its points wrap the far field, whose size they know far better. The true error then comes out near
   this. A row-wise promise also holds for the nearest of the far field's rows, which fares worse than the mean. */
#define GCA_NORMWISE_FAR_POINTS_SHARE        1.0
#define GCA_ROWWISE_FAR_POINTS_SHARE_OF_ROWS 0.3
#define GCA_ROWWISE_FAR_POINTS_SHARE_OF_COLS 0.15
/* A further factor where the far field may have dipoles, for whose true directions the points have random ones. */
#define GCA_FAR_DIPOLES_SHARE 0.5
/* And one for a kernel with a wavenumber, for the remainder and the factor's entries. A wave's errors hardly fall with
   the distance, and those of many clusters line up along the surface. */
#define GCA_FAR_WAVES_SHARE 0.3
/* The test points may be missed by this many times that remainder. About twice is usual, and a source that the points
   do not stand for gives hundreds of times. */
#define GCA_FAR_TEST_MARGIN 6.0
/* The same for any one of them. The errors that many clusters make at one isolated source add up in its column. */
#define GCA_FAR_POINT_MARGIN 3.0
/* The probes, which are true columns of the far field, must come out to this share of tau. They are only a sample. */
#define GCA_PROBE_SHARE 0.4
/* The probes may move the stopping point by this factor either way: the true error is about so much smaller than the
   Green factor's on a smooth surface, and so much larger among folds. */
#define GCA_PROBE_RANGE 8.0
/* A basis keeps some digits even where the norm would allow none: before the probes move its tolerance, and after. */
#define GCA_LOOSEST_CROSS        0.03
#define GCA_LOOSEST_PROBED_CROSS 0.05
/* If the probes fail, each new try divides the remainder by this: more would waste rank, and less would waste tries. */
#define GCA_RETRY_TIGHTENING 3.0
/* The constant in the error of Green quadrature, from which the method `green` takes its order. It allows for a
   derivative on the cluster's side, which makes the error some twenty times larger. */
#define GCA_GREEN_ERROR_CONSTANT 400.0

/* ---- Adaptive cross approximation ---- */

/* A block gets this multiple of tau, over the root of the number of its cluster's blocks, whose errors add in squares.
   They count as at least so many, so that no block gets more than tau. */
#define GCA_ACA_BLOCK_SHARE   2.0
#define GCA_ACA_FEWEST_BLOCKS 4
/* Its entries get this share of the far entries' tolerance, since partial pivoting takes their errors for rank. */
#define GCA_ACA_ENTRY_SHARE 0.25
/* The remainder is taken to be this many times as large as the last cross. */
#define GCA_ACA_REMAINDER_PER_CROSS 3.0
/* Multiples of the allowed remainder. A sample above the first marks its block as rough, and one above the second the
   whole matrix. Lower values would read smooth blocks whole, and higher ones would trust rough blocks. */
#define GCA_ACA_ROUGH_MISS 10.0
#define GCA_ACA_GROSS_MISS 100.0

/* ---- Rounding to the stored format, in shares of tau. A larger share lets more matrices take a narrow format ---- */

/* Near blocks are not truncated, so rounding may take most of their tolerance. */
#define GCA_NEAR_ROUNDING 0.6
/* For each of the two factors of a low-rank block row. */
#define GCA_LOW_RANK_ROUNDING 0.25
/* For coupling matrices, whose cluster has spent tau on truncation already. */
#define GCA_COUPLING_ROUNDING 0.3
/* A basis is rounded on every level, and its errors add up. */
#define GCA_BASIS_ROUNDING 0.05
/* Without recompression the bases are not orthogonal, and magnify rounding errors. A basis's errors then weigh this
   many times the bound on its far field, */
#define GCA_OBLIQUE_BASIS_MARGIN 4.0
/* and those of its couplings this many times the cluster's unknowns for each pivot. */
#define GCA_OBLIQUE_COUPLING_MARGIN 8.0
