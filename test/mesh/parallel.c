/* What is collective: files, DMPlex, the memory check and output. ranks: 1 3 */
#include "base/memory.h"
#include "support/matrices.h"
#include "support/rounding.h"
#include <petscdmplex.h>

#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

static char folder[PETSC_MAX_PATH_LEN];

static PetscErrorCode MakeFolder(void)
{
  (void)snprintf(folder, sizeof(folder), "%s/gca-XXXXXX", getenv("TMPDIR") ? getenv("TMPDIR") : "/tmp");
  Check(PetscGlobalRank || mkdtemp(folder));
  PetscCallMPI(MPI_Bcast(folder, sizeof(folder), MPI_CHAR, 0, PETSC_COMM_WORLD));
  return PETSC_SUCCESS;
}

/* The result lasts until the next call. */
static const char *Path(const char name[])
{
  static char path[2 * PETSC_MAX_PATH_LEN];

  (void)snprintf(path, sizeof(path), "%s/%s", folder, name);
  return path;
}

static PetscErrorCode Files(void)
{
  GCAMesh *mesh;
  FILE    *file;

  PetscCall(MakeFolder());
  CheckFails(GCAMeshCreateFromFile(PETSC_COMM_WORLD, Path("a"), NULL, &mesh),
             "/a: cannot open the mesh file: No such file");
  CheckFails(GCAMeshCreateFromFile(PETSC_COMM_WORLD, folder, NULL, &mesh), "is a folder");
  Check(PetscGlobalRank || !mkfifo(Path("a"), 0600));
  CheckFails(GCAMeshCreateFromFile(PETSC_COMM_WORLD, Path("a"), NULL, &mesh), "is a pipe");
  Check(PetscGlobalRank || !unlink(Path("a")));
  PetscCall(PetscFOpen(PETSC_COMM_WORLD, Path("a"), "w", &file));
  for (int line = 0; line < 500; line++)
    PetscCall(PetscFPrintf(PETSC_COMM_WORLD, file, "# longer than the start that is looked at\n"));
  PetscCall(PetscFPrintf(PETSC_COMM_WORLD, file, "v 0 0 0\nv 2 0 0\nv 0 3 0\ng lid\nf 1 2 3\n"));
  PetscCall(PetscFClose(PETSC_COMM_WORLD, file));
  PetscCall(GCAMeshCreateFromFile(PETSC_COMM_WORLD, Path("a"), NULL, &mesh));
  Check(mesh->findings.measure == 3 && mesh->rim[2] && !strcmp(mesh->labels[0].name, "lid"));
  PetscCall(GCAMeshDestroy(&mesh));
  Check(PetscGlobalRank || !truncate(Path("a"), 500 * 42 + 36));
  CheckFails(GCAMeshCreateFromFile(PETSC_COMM_WORLD, Path("a"), NULL, &mesh), "/a, line 505: expected a vertex number");
  Check(PetscGlobalRank ||
        (!truncate(Path("a"), 0) && !truncate(Path("a"), (off_t)1 << 36))); /* sparse, and never read whole */
  CheckFails(GCAMeshCreateFromFile(PETSC_COMM_WORLD, Path("a"), NULL, &mesh), "unknown format");
  Check(PetscGlobalRank || (!unlink(Path("a")) && !rmdir(folder)));
  return PETSC_SUCCESS;
}

/* The DM that these options describe, distributed with an overlap. */
static PetscErrorCode CreateDM(const char description[], DM *dm)
{
  PetscOptions options;

  PetscCall(PushOptions("-dm_plex_simplex 0 -dm_distribute_overlap 1 -petscpartitioner_type simple", &options));
  PetscCall(PetscOptionsInsertString(options, description));
  PetscCall(DMCreate(PETSC_COMM_WORLD, dm));
  PetscCall(DMSetType(*dm, DMPLEX));
  PetscCall(DMSetFromOptions(*dm));
  return PopOptions(&options);
}

/* The mesh's vertices are those of the DM's global numbering that it uses, in that order. */
static PetscErrorCode CheckNumbering(DM dm, const GCAMesh *mesh)
{
  const PetscScalar *x;
  PetscInt           first, last;
  Vec                coordinates;

  PetscCall(DMGetCoordinates(dm, &coordinates));
  PetscCall(VecGetOwnershipRange(coordinates, &first, &last));
  PetscCall(VecGetArrayRead(coordinates, &x));
  for (PetscInt v = 0; v < mesh->nvertices; v++) {
    const PetscInt at = mesh->dim * mesh->file_vertex[v];

    Check(!v || mesh->file_vertex[v] > mesh->file_vertex[v - 1]);
    for (PetscInt d = 0; d < mesh->dim && at >= first && at < last; d++) Check(x[at - first + d] == mesh->vertex[v][d]);
  }
  return VecRestoreArrayRead(coordinates, &x);
}

static PetscErrorCode Plexes(void)
{
  static const struct {
    const char *description;
    PetscInt    dim, ncells, nlabels;
    PetscReal   measure;
  } cases[] = {
    {"-dm_plex_dim 3 -dm_plex_box_faces 3,3,3 -dm_plex_separate_marker", 3, 108, 6, 6},
    {"-dm_plex_dim 3 -dm_plex_box_faces 2,2,2 -dm_plex_interpolate 0", 3, 48, 0, 6},
    {"-dm_plex_dim 3 -dm_plex_shape doublet -dm_plex_simplex 1 -dm_refine_pre 1", 3, 24, 1, 2 + 3.4641016151377544},
    {"-dm_plex_dim 2 -dm_plex_shape box_surface -dm_plex_box_faces 1,1,1", 3, 12, 1, 6},
    {"-dm_plex_dim 2 -dm_plex_shape sphere -dm_plex_simplex 1", 3, 20, 1, 9.574541383273939},
    {"-dm_plex_dim 2 -dm_plex_box_faces 2,1", 2, 6, 4, 4},
  };
  GCAMesh *mesh;
  DM       dm;

  for (size_t c = 0; c < PETSC_STATIC_ARRAY_LENGTH(cases); c++) {
    CheckRow("%s", cases[c].description);
    PetscCall(CreateDM(cases[c].description, &dm));
    PetscCall(GCAMeshCreateFromDM(dm, NULL, &mesh));
    Check(mesh->dim == cases[c].dim && mesh->ncells == cases[c].ncells);
    Check(mesh->findings.closed && mesh->findings.manifold && mesh->repairs.first_removed < 0);
    Check(!cases[c].nlabels || mesh->nlabels == cases[c].nlabels);
    CheckAtMost(fabs(mesh->findings.measure / cases[c].measure - 1), SumRounding(mesh->ncells));
    PetscCall(CheckNumbering(dm, mesh));
    PetscCall(GCAMeshDestroy(&mesh));
    PetscCall(DMDestroy(&dm));
  }
  PetscCall(CreateDM("-dm_plex_dim 1", &dm));
  CheckFails(GCAMeshCreateFromDM(dm, NULL, &mesh), "dimension 1 in a space of 1");
  return DMDestroy(&dm);
}

static PetscErrorCode Memory(void)
{
  const double   physical = (double)sysconf(_SC_PAGESIZE) * (double)sysconf(_SC_PHYS_PAGES);
  struct rlimit  saved;
  PetscErrorCode ierr;

  PetscCall(GCACheckMemory(PETSC_COMM_WORLD, 1e7, "", "A small job"));
  CheckFails(GCACheckMemory(PETSC_COMM_WORLD, 1.1 * physical / PetscGlobalSize, "Do less.", "Job %d", 7),
             "Job 7 needs about");
  CheckFails(GCACheckMemory(PETSC_COMM_WORLD, PetscGlobalRank ? 0 : 0x1p50, "Do less.", "It"),
             "It needs about 1 PB of memory on this node");
  Check(!getrlimit(RLIMIT_DATA, &saved));
  if (PetscGlobalSize > 1 || (getenv("SANITIZE") && *getenv("SANITIZE")))
    return PETSC_SUCCESS; /* MPI and ASan may need memory at any time */
  Check(!setrlimit(RLIMIT_DATA, &(struct rlimit){1 << 29, saved.rlim_max}));
  PetscCall(CheckExpectError());
  ierr = GCACheckMemory(PETSC_COMM_WORLD, 1 << 29, "", "It");
  Check(!setrlimit(RLIMIT_DATA, &saved));
  return CheckErrorWas(ierr, "ulimit -d");
}

/* Entry i is i + 0.1, and in a complex build has the imaginary part -i if asked. The last process holds all but two
   entries. */
static PetscErrorCode CreateField(PetscInt size, PetscInt block, PetscBool imaginary, Vec *v)
{
  const PetscScalar unit = imaginary && PetscDefined(USE_COMPLEX) ? PetscSqrtScalar((PetscScalar)-1.0) : 0;
  PetscScalar      *x;
  PetscInt          first, last, own = 0;

  if (PetscGlobalRank == 0) own += 2;
  if (PetscGlobalRank == PetscGlobalSize - 1) own += size - 2;

  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, own * block, size * block, v));
  PetscCall(VecSetBlockSize(*v, block));
  PetscCall(VecGetOwnershipRange(*v, &first, &last));
  PetscCall(VecGetArray(*v, &x));
  for (PetscInt i = first; i < last; i++) x[i - first] = (PetscReal)i + 0.1 - unit * (PetscReal)i;
  return VecRestoreArray(*v, &x);
}

static PetscErrorCode CreateMat(MatGCAShape shape, PetscInt resolution, Mat *A)
{
  PetscCall(CreateEmpty(PETSC_COMM_WORLD, A));
  PetscCall(MatGCASetMeshShape(*A, shape, resolution));
  return MatSetUp(*A);
}

/* The file may not pass 100 bytes, as if the disk were full. */
static PetscErrorCode WriteTooMuch(Mat A)
{
  struct rlimit  saved;
  PetscErrorCode ierr;

  Check(!getrlimit(RLIMIT_FSIZE, &saved) && signal(SIGXFSZ, SIG_IGN) != SIG_ERR);
  Check(!setrlimit(RLIMIT_FSIZE, &(struct rlimit){100, saved.rlim_max}));
  ierr = MatGCAWriteVTU(A, Path("cube.vtu"), 0, NULL, NULL, NULL);
  Check(!setrlimit(RLIMIT_FSIZE, &saved));
  return ierr;
}

/* test/mesh/read_back.py knows what these files must hold. */
static PetscErrorCode Output(void)
{
  const char *const names[]    = {"a<b>&\"c\" \xe4\n", "flow", "part", "wave"};
  const char *const headings[] = {"name", "=1+1", "a,\"b\""};
  const char *const rows[]     = {"-x", "plain"};
  const PetscInt    sizes[] = {192, 98, 192, 98, 98, 98}, blocks[] = {1, 3, 3, 1, 2, 3};
  char              command[3 * PETSC_MAX_PATH_LEN];
  Vec               v[6];
  Mat               cube, circle;

  PetscCall(MakeFolder());
  PetscCall(CreateMat(MAT_GCA_SHAPE_CUBE, 4, &cube));
  PetscCall(CreateMat(MAT_GCA_SHAPE_CIRCLE, 98, &circle));
  for (int f = 0; f < 6; f++) PetscCall(CreateField(sizes[f], blocks[f], (PetscBool)(f == 3), &v[f]));
  PetscCall(PetscObjectSetName((PetscObject)v[4], "own"));
  PetscCall(MatGCAWriteVTU(cube, Path("cube.vtu"), 4, names, v, NULL));
  PetscCall(MatGCAWriteVTU(circle, Path("circle.vtu"), 2, NULL, (Vec[]){v[4], v[4]},
                           (MatGCASpace[]){MAT_GCA_SPACE_DEFAULT, MAT_GCA_SPACE_P1}));
  PetscCall(PetscGCAWritePointsVTU(v[4], Path("points.vtu"), 2, (const char *[]){"flow", "wave"}, (Vec[]){v[5], v[3]}));
  PetscCall(PetscGCAWriteCSV(PETSC_COMM_WORLD, Path("table.csv"), 2, 2, headings, rows,
                             (PetscReal[]){0.1, -1.0 / 3, NAN, 1e-300}));
  CheckFails(MatGCAWriteVTU(circle, Path("cube.vtu"), 1, names, v, NULL), "does not fit");
  CheckFails(MatGCAWriteVTU(cube, Path("no/cube.vtu"), 0, NULL, NULL, NULL), "No such file");
  CheckFails(MatGCAWriteVTU(cube, folder, 0, NULL, NULL, NULL), "Is a directory");
  CheckFails(WriteTooMuch(cube), "too large");
  (void)snprintf(command, sizeof(command), "${PYTHON3:-python3} test/mesh/read_back.py '%s' %d", folder,
                 PetscDefined(USE_COMPLEX));
  Check(PetscGlobalRank || !system(command)); /* NOLINT(cert-env33-c) */
  for (int f = 0; f < 6; f++) PetscCall(VecDestroy(&v[f]));
  PetscCall(MatDestroy(&cube));
  return MatDestroy(&circle);
}

static const CheckCase cases[] = {{"files", Files}, {"DMPlex", Plexes}, {"memory", Memory}, {"output", Output}};
CHECK_MAIN(cases)
