# How the library, the programs and the tests are compiled. Each PETSc and each variant has a folder of its own under build/.
BUILD := build/$(notdir $(PETSC_DIR))$(addprefix -,$(PETSC_ARCH))$(if $(SANITIZE),-sanitize)$(if $(GCA_PLAIN_ONLY),-plain)

# Flags
OPTIMIZE     ?= $(if $(SANITIZE),-O1 -g1,-O2 -g)
SANITIZERS   := $(if $(SANITIZE),-fsanitize=address -fsanitize=undefined -fno-sanitize-recover=all -fno-omit-frame-pointer)
PREDEFINED   := $(shell $(CC) -dM -E -x c /dev/null | grep -Eow '__x86_64__|__clang__')
LANGUAGE     := -std=c11 -D_POSIX_C_SOURCE=200809L -fopenmp -Wall -Wextra -Wmissing-prototypes -Wstrict-prototypes \
                $(if $(GCA_PLAIN_ONLY),-DGCA_PLAIN_ONLY) $(if $(GCA_NO_AVX512),-DGCA_NO_AVX512) \
                -Iinclude -Isrc $(patsubst -I%,-isystem %,$(PETSC_CC_INCLUDES) $(SLEPC_INCLUDES))
ARITHMETIC   := -fno-math-errno -ffp-contract=fast $(if $(filter __clang__,$(PREDEFINED)),,-fcx-limited-range)
# These would break the error bounds and the checks for NaN.
# In linking they add crtfastmath.o, which makes the whole host flush tiny numbers to zero.
FAST_MATH    := -ffast-math -funsafe-math-optimizations -ffinite-math-only -fassociative-math -freciprocal-math \
                -mdaz-ftz -ffp-model=fast -ffp-model=aggressive
ieee          = $(patsubst -Ofast,-O3,$(filter-out $(FAST_MATH),$(1)))
COMPILE      := $(call ieee,$(CC) $(LANGUAGE) $(ARITHMETIC) -fPIC -fvisibility=hidden $(OPTIMIZE) $(SANITIZERS) $(CPPFLAGS) $(CFLAGS))
LINK         := $(call ieee,$(CC) -fopenmp $(OPTIMIZE) $(SANITIZERS) -Xlinker --as-needed $(LDFLAGS))
LIBS         := $(call ieee,$(PETSC_LIBS)) -lxxhash -lz -lm -ldl
ISAS         := plain $(if $(GCA_PLAIN_ONLY),,$(if $(filter __x86_64__,$(PREDEFINED)),avx2 $(if $(GCA_NO_AVX512),,avx512)))
FLAGS_avx2   := -DGCA_BUILD_AVX2 -mavx2 -mfma
FLAGS_avx512 := -DGCA_BUILD_AVX512 -mavx512f -mavx512dq -mavx512vl -mavx512bw -mfma

# Sources. A program or test is left out if it includes SLEPc and there is none,
# or if it says "requires: complex" or "requires: real" of another build.
ENTRY_POINTS := $(wildcard examples/*.c test/*/*.c test/*/*.sh)
OTHER_SCALAR := $(if $(filter complex,$(PETSC_SCALAR)),real,complex)
NEEDS_SLEPC  := $(if $(SLEPC_DIR),,|include <slepc|requires: slepc)
UNAVAILABLE  := $(shell grep -lE 'requires: $(OTHER_SCALAR)$(NEEDS_SLEPC)' $(ENTRY_POINTS))
TESTS        ?= $(filter-out test/support/% test/fuzz/%,$(filter test/%,$(ENTRY_POINTS)))
override TESTS := $(filter-out $(UNAVAILABLE) $(wildcard $(EXCEPT)),$(foreach test,$(TESTS),$(or $(wildcard $(test)),$(test))))

# The objects of the C files in some folders; a *.simd.c file gives one for each instruction set.
objects_of = $(if $(filter %.simd.c,$(1)),$(ISAS:%=$(BUILD)/$(1:.simd.c=).%.o),$(BUILD)/$(1:.c=.o))
objects    = $(foreach source,$(wildcard $(1:%=%/*.c)),$(call objects_of,$(source)))

# A complex build compiles the compression and its dense kernels a second time, for real scalars: see src/base/as_real.h.
# The files that apply a finished operator to vectors are left out.
AS_REAL         := $(BUILD)/as_real
APPLYING        := $(addprefix src/compress/,estimate.c operator_norms.c result_error.c row_errors.c)
AS_REAL_SOURCES := $(filter-out $(APPLYING),$(wildcard src/compress/*.c src/compress/*/*.c src/base/dense*.c src/base/dense/*.c \
                     src/base/truncate*.c src/operator/packed.simd.c src/operator/sweep_many.simd.c))
COMPILED_TWICE  := $(if $(filter complex,$(PETSC_SCALAR)),$(foreach source,$(AS_REAL_SOURCES),$(call objects_of,$(source))))

OBJECTS       := $(call objects,src/* src/*/*) $(COMPILED_TWICE:$(BUILD)/%=$(AS_REAL)/%)
SUPPORT       := $(call objects,test/support)
COMMON        := $(call objects,examples/common)
LIBRARY       := $(BUILD)/lib/libpetscgca.so
PROGRAMS      := $(patsubst examples/%.c,$(BUILD)/bin/gca-%,$(filter-out $(UNAVAILABLE),$(filter examples/%,$(ENTRY_POINTS))))
STUDIES       := $(BUILD)/bin/benchmark $(BUILD)/bin/cases $(BUILD)/bin/paper
TEST_PROGRAMS := $(patsubst %.c,$(BUILD)/%,$(filter %.c,$(TESTS)))

# $(call record,NAME,TEXT) is a file that changes when the text does:
# what depends on it follows a new flag or a deleted source.
differ          = $(subst x$(strip $(1)),,x$(strip $(2)))
record          = $(if $(call differ,$(2),$(file <$(BUILD)/$(1))),$(shell mkdir -p $(BUILD))$(file >$(BUILD)/$(1),$(2)))$(BUILD)/$(1)
COMPILE_RECORD := $(call record,compile.txt,$(COMPILE)) $(PETSC_VARIABLES)
LINK_RECORD    := $(call record,link.txt,$(LINK) $(LIBS) $(OBJECTS) $(SUPPORT))
COMMON_RECORD  := $(call record,common.txt,members: $(COMMON))

# $(call show,COMMAND) runs it, and prints its target: with V=1 the command instead, and with make -s nothing.
silent      = $(findstring s,$(firstword -$(MAKEFLAGS)))
name_target = $(if $(silent),,; echo '  $(patsubst $(BUILD)/%,%,$@)')
show        = @mkdir -p $(@D)$(if $(V),; echo '$(1)',$(name_target)); $(1)

# ccache is used if it is there, unless CCACHE is set empty.
# Without this folder's name in them, objects can be shared between checkouts.
CCACHE ?= $(CCACHE_FOUND)
CCACHE_FOUND := $(shell command -v ccache)
file_flags = $(if $(WERROR),-Werror) $(if $(filter test/%,$<),-Itest)
compile    = $(call show,$(CCACHE) $(COMPILE) "-fdebug-prefix-map=$(CURDIR)=." $(1) $(file_flags) -MMD -MP -c $< -o $@)

# In the inlined vector code these checks double the compiler's time. A bad pointer is still caught where it is used.
SIMD_UNCHECKED := $(if $(SANITIZE),-fno-sanitize=null -fno-sanitize=pointer-overflow -fno-sanitize=object-size -fno-sanitize-address-use-after-scope)
# The tests' reference integrals are slow enough without sanitizers.
REFERENCE_FAST := $(if $(SANITIZE),-O2 -fno-sanitize=all)

# $(call object_rules,FOLDER,FLAGS,PREREQUISITES)
define object_rules
$(1)/%.o: %.c $(COMPILE_RECORD) $(3)
	$$(call compile,$(2) $$(if $$(filter test/support/reference% test/support/plane.c,$$<),$(REFERENCE_FAST)))
$(1)/%.plain.o: %.simd.c $(COMPILE_RECORD) $(3)
	$$(call compile,$(2) $(SIMD_UNCHECKED))
$(1)/%.avx2.o: %.simd.c $(COMPILE_RECORD) $(3)
	$$(call compile,$(2) $(SIMD_UNCHECKED) $(FLAGS_avx2))
$(1)/%.avx512.o: %.simd.c $(COMPILE_RECORD) $(3)
	$$(call compile,$(2) $(SIMD_UNCHECKED) $(FLAGS_avx512))
endef
$(eval $(call object_rules,$(BUILD)))
$(eval $(call object_rules,$(AS_REAL),-include src/base/as_real.h -include $(AS_REAL)/names.h,$(AS_REAL)/names.h))

# Each symbol that the first compilation defines gets a prefix in the second. The header is touched only if it changes.
NM ?= nm
$(AS_REAL)/names.new: $(COMPILED_TWICE) $(LINK_RECORD)
	$(call show,$(NM) -g -P --defined-only $(COMPILED_TWICE) >$@.symbols)
	@sed -n 's/^\([A-Za-z][A-Za-z0-9_]*\) .*/#define \1 Real_\1/p' $@.symbols >$@
$(AS_REAL)/names.h: $(AS_REAL)/names.new
	@cmp -s $< $@ || cp $< $@

SHARED := -shared -Wl,-soname,$(SONAME) -Wl,--version-script=petsc_conf/exports.map $(if $(WERROR),-Xlinker --no-undefined)
$(LIBRARY): $(OBJECTS) $(LINK_RECORD) petsc_conf/exports.map
	$(call show,$(LINK) $(SHARED) $(OBJECTS) -o $@.$(VERSION) $(LIBS))
	@ln -sf $(notdir $@).$(VERSION) $(@D)/$(SONAME) && ln -sf $(SONAME) $@

# What the programs share. From an archive, each takes only the files that it calls.
$(BUILD)/common.a: $(COMMON) $(COMMON_RECORD)
	@rm -f $@ && ar qcs $@ $(COMMON)

# A program finds the library beside itself, in the build folder and wherever it is installed.
WITH_LIBRARY := -L$(BUILD)/lib -Wl,-rpath,\$$ORIGIN/../lib -lpetscgca
$(BUILD)/bin/gca-%: $(BUILD)/examples/%.o $(BUILD)/common.a $(LINK_RECORD) | $(LIBRARY)
	$(call show,$(LINK) $< $(BUILD)/common.a -o $@ $(WITH_LIBRARY) $(SLEPC_LIBS) $(LIBS))

$(BUILD)/bin/benchmark: $(call objects,examples/benchmark) $(BUILD)/src/base/isa.o
$(BUILD)/bin/cases: $(call objects,examples/cases)
$(BUILD)/bin/paper: $(call objects,examples/paper)
$(STUDIES): $(call objects,examples/study) $(BUILD)/common.a $(LINK_RECORD) | $(LIBRARY)
	$(call show,$(LINK) $(filter %.o,$^) $(BUILD)/common.a -o $@ $(WITH_LIBRARY) $(LIBS))

# Tests reach the library's internal functions through a thin archive.
$(BUILD)/internal.a: $(OBJECTS) $(SUPPORT) $(LINK_RECORD)
	@rm -f $@ && ar qcsTP $@ $(OBJECTS) $(SUPPORT)
$(TEST_PROGRAMS): %: %.o $(BUILD)/common.a $(BUILD)/internal.a
	$(call show,$(LINK) $^ -o $@ $(SLEPC_LIBS) $(LIBS))

# What test scripts are told; see test/check.sh.
WITHOUT_MPI := $(findstring mpiexec.uni,$(MPIEXEC))
export BUILD MPIEXEC WITHOUT_MPI PETSC_DIR PETSC_ARCH SLEPC_DIR PETSC_SCALAR SANITIZE JOBS PYTHON3
export HOST_COMPILE := $(CC) $(SANITIZERS) $(PETSC_CC_INCLUDES) $(SLEPC_INCLUDES)
export HOST_LIBS    := $(SLEPC_LIBS) $(PETSC_LIBS) -lm

-include $(wildcard $(BUILD)/*/*.d $(BUILD)/*/*/*.d $(BUILD)/*/*/*/*.d $(AS_REAL)/*/*/*/*.d)
