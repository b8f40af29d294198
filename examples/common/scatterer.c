/* Time goes as exp(-i omega t), and n points out of the body. Outside it, the total wave is u_inc + D u - S t, where u
   and t are its values and its normal derivative on the surface. They satisfy both of

     (M/2 - K) u + V t = u_inc,     W u + (M/2 + K') t = du_inc/dn.

   Each equation alone fails where the inside resonates. The first plus i / kappa times the second, which is Burton and
   Miller's combination, never does. */
#include "scatterer.h"
#include "../checks.h"

#if defined(PETSC_USE_COMPLEX)

static const char *const BOUNDARIES[] = {"soft", "hard", "impedance", "penetrable", "Boundary", "BOUNDARY_", NULL};

static const MatGCAOperator  V = MAT_GCA_OPERATOR_SINGLE, W = MAT_GCA_OPERATOR_HYPERSINGULAR;
static const MatGCAOperator  K = MAT_GCA_OPERATOR_DOUBLE, K_ADJOINT = MAT_GCA_OPERATOR_ADJOINT;
static const MatGCAPotential S = MAT_GCA_POTENTIAL_SINGLE, D = MAT_GCA_POTENTIAL_DOUBLE;

/* u = 0. An open surface has no inside, and only the first equation: its coupling is 0. */
static Formulation Soft(PetscScalar kappa, PetscScalar coupling)
{
  return (Formulation){.nunknowns = 1,
                       .unknown   = {{MAT_GCA_SPACE_P0, "flux", 1}},
                       .term      = {{0, 0, V, kappa, 1, 0}, {0, 0, K_ADJOINT, kappa, coupling, 0.5}},
                       .load      = {{0, S, kappa, 1}, {0, D, kappa, coupling}},
                       .scattered = {{0, S, kappa, -1}}};
}

/* t = ratio u, where a hard surface has the ratio 0. */
static Formulation Robin(PetscScalar kappa, PetscScalar coupling, PetscScalar ratio)
{
  return (Formulation){.nunknowns = 1,
                       .unknown   = {{MAT_GCA_SPACE_P1, "wave", 1}},
                       .term      = {{0, 0, W, kappa, coupling, 0},
                                     {0, 0, K, kappa, -1, -0.5},
                                     {0, 0, V, kappa, ratio, 0},
                                     {0, 0, K_ADJOINT, kappa, coupling * ratio, 0.5}},
                       .load      = {{0, S, kappa, 1}, {0, D, kappa, coupling}},
                       .scattered = {{0, D, kappa, 1}, {0, S, kappa, -ratio}}};
}

/* Only the second equation holds, for the jump of u across the surface. */
static Formulation HardScreen(PetscScalar kappa)
{
  return (Formulation){.nunknowns = 1,
                       .unknown   = {{MAT_GCA_SPACE_P1, "jump", 1}},
                       .term      = {{0, 0, W, kappa, 1, 0}},
                       .load      = {{0, D, kappa, 1}},
                       .scattered = {{0, D, kappa, 1}}};
}

/* Inside, the wave is S1 (density t) - D1 u, with the wavenumber inner. Taking its two equations from those outside
   cancels the mass matrices, and leaves Costabel and Stephan's symmetric system:

     (W + W1 / density) u + (K' + K1') t = du_inc/dn,     (K + K1) u - (V + density V1) t = -u_inc.

   The second unknown is length times t, so that no block depends on the mesh's unit. */
static Formulation Penetrable(PetscScalar kappa, PetscScalar inner, PetscScalar density, PetscReal length)
{
  return (Formulation){.nunknowns = 2,
                       .unknown   = {{MAT_GCA_SPACE_P1, "wave", 1}, {MAT_GCA_SPACE_P0, "flux", 1 / length}},
                       .term      = {{0, 0, W, kappa, length, 0},
                                     {0, 0, W, inner, length / density, 0},
                                     {1, 0, K, kappa, 1, 0},
                                     {1, 0, K, inner, 1, 0},
                                     {1, 1, V, kappa, -1 / length, 0},
                                     {1, 1, V, inner, -density / length, 0}},
                       .load      = {{0, D, kappa, length}, {1, S, kappa, -1}},
                       .scattered = {{0, D, kappa, 1}, {1, S, kappa, -1 / length}},
                       .inside    = {{0, D, inner, -1}, {1, S, inner, density / length}}};
}

PetscErrorCode ScattererFormulate(const Scatterer *body, PetscScalar kappa, Formulation *formulation)
{
  /* Over which the wave changes: for long waves, that is the body's size. */
  const PetscReal   length   = 1 / PetscMax(PetscAbsScalar(kappa), 1 / body->size);
  const PetscScalar coupling = body->closed ? PETSC_i * length : 0;

  PetscFunctionBeginUser;
  PetscCheck(body->boundary == BOUNDARY_SOFT || PetscRealPart(kappa) > 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-boundary %s needs a wavenumber with a positive real part", BOUNDARIES[body->boundary]);
  switch (body->boundary) {
  case BOUNDARY_SOFT:
    *formulation = Soft(kappa, coupling);
    break;
  case BOUNDARY_HARD:
    *formulation = body->closed ? Robin(kappa, coupling, 0) : HardScreen(kappa);
    break;
  case BOUNDARY_IMPEDANCE:
    *formulation = Robin(kappa, coupling, -PETSC_i * kappa / body->impedance);
    break;
  case BOUNDARY_PENETRABLE:
    *formulation = Penetrable(kappa, body->index * kappa, body->density, length);
    break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The other convention of time has the opposite imaginary parts, with which a body would give off energy here. */
static PetscErrorCode CheckMaterial(const Scatterer *body)
{
  const PetscScalar z = body->impedance;
  const PetscScalar n = body->index;
  const PetscScalar r = body->density;

  PetscFunctionBeginUser;
  PetscCheck(!PetscIsInfOrNanScalar(z) && z != 0 && PetscRealPart(z) >= 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-impedance must be finite and not 0, and its real part must not be negative. Its limits 0 and infinity "
             "are -boundary soft and hard");
  PetscCheck(!PetscIsInfOrNanScalar(n) && PetscRealPart(n) > 0 && PetscImaginaryPart(n) >= 0, PETSC_COMM_WORLD,
             PETSC_ERR_USER_INPUT,
             "-index needs a positive real part, and a body that absorbs has a positive imaginary part, as in "
             "1.5+0.1i: time goes as exp(-i omega t)");
  PetscCheck(!PetscIsInfOrNanScalar(r) && PetscRealPart(r) > 0 && PetscImaginaryPart(r) >= 0, PETSC_COMM_WORLD,
             PETSC_ERR_USER_INPUT,
             "-density needs a positive real part, and a body that absorbs has a positive imaginary part, as in "
             "2+0.1i: time goes as exp(-i omega t)");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A material's option implies its boundary. */
static PetscErrorCode ReadBoundary(Scatterer *body)
{
  PetscBool has_impedance, has_index, has_density;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetScalar(NULL, NULL, "-impedance", &body->impedance, &has_impedance));
  PetscCall(PetscOptionsGetScalar(NULL, NULL, "-index", &body->index, &has_index));
  PetscCall(PetscOptionsGetScalar(NULL, NULL, "-density", &body->density, &has_density));
  const PetscBool has_inside = has_index || has_density;

  if (has_impedance) body->boundary = BOUNDARY_IMPEDANCE;
  if (has_inside) body->boundary = BOUNDARY_PENETRABLE;
  PetscCall(PetscOptionsGetEnum(NULL, NULL, "-boundary", BOUNDARIES, (PetscEnum *)&body->boundary, NULL));
  PetscCheck(!has_impedance == (body->boundary != BOUNDARY_IMPEDANCE), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-boundary impedance needs -impedance Z, and no other boundary takes it");
  PetscCheck(!has_inside == (body->boundary != BOUNDARY_PENETRABLE), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-boundary penetrable needs -index N or -density R, and no other boundary takes them");
  PetscCall(CheckMaterial(body));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Survey(Mat model, Scatterer *body)
{
  const PetscReal *x;
  PetscInt         count;
  IS               rim;

  PetscFunctionBeginUser;
  PetscCall(RefuseDiscontinuousLinears(model));
  PetscCall(MatGCASetSpaces(model, MAT_GCA_SPACE_P1, MAT_GCA_SPACE_P1));
  PetscCall(MatSetUp(model));
  PetscCall(MatGCACreateRimIS(model, MAT_GCA_ROWS, &rim));
  PetscCall(ISGetSize(rim, &count));
  PetscCall(ISDestroy(&rim));
  body->closed = count ? PETSC_FALSE : PETSC_TRUE;
  /* The equations need normals that point out of the body, whichever way the file has them. */
  if (body->closed) PetscCall(MatGCASetMeshKeepOrientation(model, PETSC_FALSE));
  PetscCall(MatSetUp(model));
  PetscCall(MatGCAGetMesh(model, NULL, &count, &x, NULL, NULL));
  for (int d = 0; d < 3; d++) body->lo[d] = body->hi[d] = x[d];
  for (const PetscReal *v = x; v < x + 3 * count; v += 3) {
    body->size     = PetscMax(body->size, hypot(hypot(v[0] - x[0], v[1] - x[1]), v[2] - x[2]));
    body->farthest = PetscMax(body->farthest, hypot(hypot(v[0], v[1]), v[2]));
    for (int d = 0; d < 3; d++) {
      body->lo[d] = PetscMin(body->lo[d], v[d]);
      body->hi[d] = PetscMax(body->hi[d], v[d]);
    }
  }
  PetscCall(MatGCASetSpaces(model, MAT_GCA_SPACE_P0, MAT_GCA_SPACE_P0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScattererFromOptions(Mat model, Scatterer *body)
{
  PetscFunctionBeginUser;
  *body = (Scatterer){.boundary = BOUNDARY_SOFT, .impedance = 1, .index = 1, .density = 1};
  PetscCall(ReadBoundary(body));
  PetscCall(Survey(model, body));
  PetscCheck(body->closed || body->boundary == BOUNDARY_SOFT || body->boundary == BOUNDARY_HARD, PETSC_COMM_WORLD,
             PETSC_ERR_USER_INPUT,
             "-boundary %s needs a closed surface, but this mesh has a rim. Give the screen a thickness, close its "
             "holes or seams (-mat_gca_mesh_join), or choose -boundary soft or hard",
             BOUNDARIES[body->boundary]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
