# petsc-gca. "make help" lists the targets; petsc_conf/petsc.mk says how PETSc is found.
# The header holds the version.
version    = $(shell sed -n 's/^.define PETSCGCA_VERSION_$(1)  *//p' include/petscgca.h)
VERSION   := $(call version,MAJOR).$(call version,MINOR).$(call version,SUBMINOR)
PYTHON3   ?= /usr/bin/python3
JOBS      ?= $(shell nproc 2>/dev/null || echo 1)
MAKEFLAGS += --no-print-directory --no-builtin-rules
ifeq ($(MAKELEVEL)$(filter -j%,$(MAKEFLAGS)),0)
  MAKEFLAGS += -j$(JOBS)
endif

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.SECONDARY:

define HELP
make deps GOAL...    installs the Debian packages that the goals need, unless PETSC_DIR is set, then makes them
make                 the library and the programs, under build/
make run             solves the paper's Dirichlet problem                    ARGS="-mat_gca_mesh FILE" RANKS=2
make test            runs the tests                                          TESTS="test/mesh/*.c" EXCEPT="test/*/*.sh"
make install         installs; "make uninstall" removes                      PREFIX=/usr/local DESTDIR=
make bench           the benchmark (docs/performance.md)                     SECTIONS="direct peer" MESH=FILE REFINE=1 PEER=COMMAND
make paper           the paper's experiments (docs/paper.md)                 QUICK=1 CRANKSHAFT=FILE
make sweep           checks rtol on random shapes (docs/accuracy.md)         ARGS="-seed 2" RANKS=2
make lint            clang-format, clang-tidy, flake8, mypy and shellcheck   FILES="src/mesh/*.c"
make fuzz            runs a parser under libFuzzer                           FUZZ=stl FUZZ_SECONDS=10
make dist            a tarball of the sources
make clean           removes build/
Variables: PETSC_DIR PETSC_ARCH SLEPC_DIR, OPTIMIZE="-O2 -g", CFLAGS, LDFLAGS, JOBS, V=1 (show commands),
WERROR=1, SANITIZE=1 (ASan and UBSan), GCA_PLAIN_ONLY=1 (no x86 vector code), GCA_NO_AVX512=1
endef

# The goals that need no PETSc.
SIMPLE_GOALS := deps help dist clean uninstall
GOALS        := $(or $(MAKECMDGOALS),all)
FIRST_GOAL   := $(firstword $(filter deps,$(GOALS)) $(filter clean,$(GOALS)))
LATER_GOALS  := $(filter-out $(FIRST_GOAL),$(GOALS))
.PHONY: $(SIMPLE_GOALS) later-goals

ifneq ($(and $(FIRST_GOAL),$(LATER_GOALS)),)
# PETSc may not exist until "deps" has run, and nothing may be built while "clean" runs: a second make takes the other goals.
.PHONY: $(LATER_GOALS)
$(LATER_GOALS): later-goals
	@:
later-goals:
	@$(MAKE) $(FIRST_GOAL) NEEDED_FOR="$(LATER_GOALS)"
	@$(MAKE) $(LATER_GOALS)
$(FIRST_GOAL):
	@:
else

include petsc_conf/packages.mk
include petsc_conf/install.mk
ifneq ($(filter-out $(SIMPLE_GOALS),$(GOALS)),)
  include petsc_conf/petsc.mk
  include petsc_conf/build.mk
  include petsc_conf/lint.mk
  include test/fuzz/fuzz.mk
endif

help:
	@: $(info $(HELP))

clean:
	rm -rf build

.PHONY: all run test sweep bench paper
all: $(LIBRARY) $(PROGRAMS)

run: $(BUILD)/bin/gca-dirichlet
	@$(LAUNCH) $< $(or $(ARGS),-mat_gca_shape sphere -mat_gca_resolution 16 -levels 3 -mat_gca_rtol 4e-5)

test: $(TEST_PROGRAMS) $(if $(filter %.sh,$(TESTS)),all) $(if $(filter test/examples/studies.sh,$(TESTS)),$(STUDIES))
	@bash test/run.sh $(TESTS)

sweep: $(BUILD)/test/compress/sweep
	@$(LAUNCH) $< -only sweep -full $(ARGS)

# The studies choose their own meshes; naming a shape keeps them from saying that none was named.
comma          := ,
SECTION_LIST   := $(subst $(comma), ,$(SECTIONS))
ALONE_SECTIONS := $(subst $() ,$(comma),$(filter-out cases ranks nodes systems,$(SECTION_LIST)))
BENCHMARK       = $(BUILD)/bin/benchmark -mat_gca_shape sphere $(if $(MESH),-mesh "$(MESH)") $(if $(REFINE),-refine $(REFINE)) $(ARGS)
bench: $(BUILD)/bin/benchmark $(BUILD)/bin/cases
ifneq ($(if $(SECTION_LIST),$(ALONE_SECTIONS),all),)
	@$(BENCHMARK) $(addprefix -sections ,$(ALONE_SECTIONS)) $(if $(PEER),-peer "$(PEER)") $(if $(FACTOR_PEER),-factor_peer "$(FACTOR_PEER)")
endif
ifneq ($(filter cases,$(or $(SECTION_LIST),cases)),)
	@echo "== cases"
	@bash examples/cases/compare.sh $(BUILD)/bin/cases $(if $(CRANKSHAFT),-crankshaft "$(CRANKSHAFT)") $(if $(HINGE),-hinge "$(HINGE)") $(if $(COARSEN),-coarsen $(COARSEN))
endif
ifneq ($(filter systems,$(SECTION_LIST)),)
	@for ranks in $(or $(RANKS),1 3); do $(MPIEXEC) -n $$ranks $(BENCHMARK) -sections systems || exit; done
endif
ifneq ($(filter ranks,$(or $(SECTION_LIST),ranks)),)
	@for ranks in $(or $(RANKS),2 8 32); do $(MPIEXEC) -n $$ranks $(BENCHMARK) -sections ranks || exit; done
endif
ifneq ($(filter nodes,$(SECTION_LIST)),)
	@for ranks in $(or $(RANKS),16); do $(MPIEXEC) -n $$ranks $(BENCHMARK) -sections nodes || exit; done
endif

RESULTS ?= build/paper
paper: $(BUILD)/bin/paper
	@mkdir -p "$(RESULTS)"
	@$(LAUNCH) $< -mat_gca_shape sphere -folder "$(RESULTS)" $(if $(QUICK),-largest 8192) $(if $(CRANKSHAFT),-crankshaft "$(CRANKSHAFT)") $(ARGS)
	@$(PYTHON3) examples/paper/plot.py "$(RESULTS)"

endif
