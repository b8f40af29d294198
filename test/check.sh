# shellcheck shell=bash
# The harness for test scripts, which start with "source test/check.sh" and run in the top folder. They are given:
#   BUILD                            holds lib/libpetscgca.so and bin/gca-*
#   MPIEXEC                          as in: $MPIEXEC -n 3 PROGRAM
#   WITHOUT_MPI                      not empty if PETSc has no MPI; MPIEXEC then starts one process, whatever the count
#   PETSC_DIR PETSC_ARCH SLEPC_DIR   the last is empty without SLEPc
#   PETSC_SCALAR, SANITIZE           real or complex; not empty under ASan and UBSan
#   HOST_COMPILE, HOST_LIBS          for a plain PETSc or SLEPc program: $HOST_COMPILE x.c -o x $HOST_LIBS
#   scratch                          a folder that is removed afterwards
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
[[ -z $WITHOUT_MPI ]] || export MPIEXEC="bash $PWD/test/support/one_rank.sh"

# check NAME COMMAND...: a case. The command, often a function, stops at its first failing line, and its output is shown only then.
check() {
  local name=$1 status
  shift
  (set -e -o pipefail; "$@") >"$scratch/case.log" 2>&1
  status=$?
  if ((status == 0)); then
    echo "ok $name"
  else
    sed 's/^/  /' "$scratch/case.log"
    echo "FAIL $name"
  fi
}

# skip NAME REASON: a case that this build or machine cannot run.
skip() {
  echo "skip $1: $2"
}

# fails_with TEXT COMMAND...: the command must fail with a short message that contains the text.
fails_with() {
  local text=$1 status=0
  shift
  "$@" >/dev/null 2>"$scratch/error.log" || status=$?
  cat "$scratch/error.log"
  ((status != 0)) && grep -qF -- "$text" "$scratch/error.log" && ! grep -q 'PETSC ERROR' "$scratch/error.log"
}
