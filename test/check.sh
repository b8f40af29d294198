# shellcheck shell=bash
# The harness for test scripts, which start with "source test/check.sh" and run in the top folder. They are given:
#   BUILD                            holds lib/libpetscgca.so and bin/gca-*
#   MPIEXEC                          as in: $MPIEXEC -n 3 PROGRAM
#   WITHOUT_MPI                      not empty if PETSc has no MPI; MPIEXEC then starts one process, whatever the count
#   PETSC_DIR PETSC_ARCH SLEPC_DIR   the last is empty without SLEPc
#   PETSC_SCALAR, SANITIZE           real or complex; not empty under ASan and UBSan
#   HOST_COMPILE, HOST_LIBS          for a plain PETSc or SLEPc program: $HOST_COMPILE x.c -o x $HOST_LIBS
#   scratch                          a folder that is removed afterwards
# A case stands alone: what several cases need is made by set_up. ONLY=NAME in the environment runs the case of that
# name alone, and NAME may be a pattern of the shell.
scratch=$(mktemp -d)
cases_chosen=0
trap finish EXIT
[[ -z $WITHOUT_MPI ]] || export MPIEXEC="bash $PWD/test/support/one_rank.sh"

finish() {
  rm -rf "$scratch"
  if [[ -n $ONLY ]] && ((cases_chosen == 0)); then
    echo "FAIL ONLY=$ONLY matches none of the cases"
    exit 1
  fi
}

is_chosen() {
  # shellcheck disable=SC2053 # ONLY may be a pattern.
  [[ -z $ONLY || $1 == "$ONLY" || $1 == $ONLY ]] && ((++cases_chosen))
}

# attempt NAME COMMAND...: runs the command, often a function, up to its first failing line. Only then is its output
# shown. The outcome is left in $attempt_status, because the shell ignores "set -e" in a function whose status is tested.
attempt() {
  local name=$1
  shift
  : >"$scratch/case.row"
  (set -e -o pipefail; "$@") >"$scratch/case.log" 2>&1
  attempt_status=$?
  if ((attempt_status != 0)); then
    sed 's/^/  /' "$scratch/case.log"
    echo "FAIL $name$(<"$scratch/case.row")"
  fi
}

# check NAME COMMAND...: a case.
check() {
  is_chosen "$1" || return 0
  attempt "$@"
  ((attempt_status != 0)) || echo "ok $1"
}

# set_up COMMAND...: makes files that the cases after it need. It is not counted, and its failure ends the script.
set_up() {
  attempt "set-up: $1" "$@"
  ((attempt_status == 0)) || exit 1
}

# row TEXT...: names the row of a table that a case has come to. If the case fails, its FAIL line gives the last name.
row() {
  echo " [$*]" >"$scratch/case.row"
}

# skip NAME REASON: a case that this build or machine cannot run.
skip() {
  is_chosen "$1" || return 0
  echo "skip $1: $2"
}

# on_processes COUNT COMMAND...: one process needs no launcher.
on_processes() {
  local launcher=()
  (($1 == 1)) || read -ra launcher <<<"$MPIEXEC -n $1"
  "${launcher[@]}" "${@:2}"
}

# near VALUE EXPECTED RELATIVE_TOLERANCE
near() {
  echo "$1 should be $2"
  awk -v x="$1" -v y="$2" -v tolerance="$3" 'BEGIN { exit !(x != "" && y != "" && (x - y) ^ 2 <= (tolerance * y) ^ 2) }'
}

# fails_with TEXT COMMAND...: the command must fail with a short message that contains the text.
fails_with() {
  local text=$1 status=0
  shift
  "$@" >/dev/null 2>"$scratch/error.log" || status=$?
  cat "$scratch/error.log"
  ((status != 0)) && grep -qF -- "$text" "$scratch/error.log" && ! grep -q 'PETSC ERROR' "$scratch/error.log"
}
