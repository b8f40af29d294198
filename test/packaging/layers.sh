#!/bin/bash
# Calls run one way: no files of src/ call each other in a circle, and no folder calls one above it. This is read from the symbols
# of the library's objects, so a call through a pointer that another file supplies, as PETSc's dispatch makes, does not count.
source test/check.sh

# From the bottom up. A subfolder that is not listed stands with its parent.
folders=(
  base quadrature source
  tree operator compress factor store picture
  mesh kernel space integrate form source/galerkin source/potential source/far_field source/composite
  mat/state mat/steps mat/ops mat/io mat/direct mat/derived mat
  pc/inverse pc package program
)

# Prints "CALLER CALLEE SYMBOL" for each symbol that one file takes from another. A file's builds for all instruction sets count as one.
list_calls() {
  grep -o "$BUILD/src/[^ ]*\.o" "$BUILD/link.txt" | xargs nm -A -g -P | awk -v top="$BUILD/src/" '
    { file = substr($1, length(top) + 1); sub(/\.o:$/, "", file); sub(/\.(plain|avx2|avx512)$/, ".simd", file) }
    $3 == "U" { used[file " " $2]; next }
    { home[$2] = file }
    END {
      for (use in used) {
        split(use, word, " ")
        if (word[2] in home && home[word[2]] != word[1]) print word[1], home[word[2]], word[2]
      }
    }' | sort
}

# Each reads such a list. tsort names the files of every circle that it finds.
no_circle() {
  cut -d ' ' -f 1,2 | uniq | tsort >/dev/null
}

no_call_up() {
  awk -v order="${folders[*]}" '
    function height(file,   folder) {
      for (folder = file; sub(/\/[^\/]*$/, "", folder);) if (folder in listed) return listed[folder]
      print file ": add its folder to the list in this test"
      bad = 1
    }
    BEGIN { for (n = split(order, names, " "); n > 0; n--) listed[names[n]] = n }
    height($2) > height($1) { print $1 " calls up to " $3 " in " $2; bad = 1 }
    END { exit bad }'
}

holds() {
  list_calls >"$scratch/calls"
  grep -q '^package/package mat/create GCAMatCreate$' "$scratch/calls"
  "$1" <"$scratch/calls"
}

# The second compilation of the compression has real scalars, and the rest of the library would read them as complex. So it calls
# no file that names PetscScalar, but for these functions, whose arguments hold none.
take_no_scalars=(GCAOperatorFinish GCAEstimateOperatorNorms)
real_scalars_stay_inside() {
  local file
  grep -o "$BUILD/as_real/[^ ]*\.o" "$BUILD/link.txt" | xargs nm -u -P | cut -d ' ' -f 1 |
    grep -vxF "${take_no_scalars[@]/#/-e}" >"$scratch/taken"
  grep -qx GCAPoolTake "$scratch/taken"
  while read -r file; do
    file=${file%.c}
    if nm -g -P --defined-only "$BUILD/${file/%.simd/.plain}.o" | cut -d ' ' -f 1 | grep -xFf "$scratch/taken"; then
      echo "The real build calls the above in $file.c: add that file to AS_REAL_SOURCES, or the function to this test"
      return 1
    fi
  done < <(grep -rlw --include='*.c' PetscScalar src)
}

notices_faults() {
  if no_circle <<<$'mat/a mat/b F\nmat/b mat/c G\nmat/c mat/a H'; then false; fi
  if no_call_up <<<'mat/state/a mat/ops/b F'; then false; fi
  if no_call_up <<<'unlisted/a base/b F'; then false; fi
}

check "the checks notice faults" notices_faults
check "no files call each other in a circle" holds no_circle
check "no folder calls one above it" holds no_call_up
if [[ $PETSC_SCALAR == complex ]]; then
  check "real scalars stay inside the compression's real build" real_scalars_stay_inside
fi
