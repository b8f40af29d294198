PETSC_DIR ?= /usr/lib/petscdir/petsc-real
SLEPC_DIR ?= $(subst petsc,slepc,$(PETSC_DIR))
include $(PETSC_DIR)/$(PETSC_ARCH)/lib/petsc/conf/petscvariables

export BUILD   ?= build/$(notdir $(PETSC_DIR))
export MPIEXEC := mpiexec --oversubscribe
export OMPI_ALLOW_RUN_AS_ROOT = 1
export OMPI_ALLOW_RUN_AS_ROOT_CONFIRM = 1
export OMPI_MCA_ess_singleton_isolated = 1
export OMPI_MCA_mpi_yield_when_idle = 1
export OPENBLAS_NUM_THREADS = 1

OPTIMIZE    ?= -O2 -g
GCA_CFLAGS   = -std=c11 -D_POSIX_C_SOURCE=200809L -Wall -Wextra -fPIC -fvisibility=hidden -fopenmp -fno-math-errno -ffp-contract=fast -fcx-limited-range $(OPTIMIZE) \
               -Iinclude -Isrc $(patsubst -I%,-isystem %,$(PETSC_CC_INCLUDES)) -MMD -MP
GCA_LIBS     = -fopenmp $(PETSC_WITH_EXTERNAL_LIB) -lz -lm -ldl
FLAGS_plain  =
FLAGS_avx2   = -DGCA_BUILD_AVX2 -mavx2 -mfma
FLAGS_avx512 = -DGCA_BUILD_AVX512 -mavx512f -mavx512dq -mavx512vl -mavx512bw -mfma
ISAS         = plain avx2 avx512

SIMD_SOURCES = $(wildcard src/*/*.simd.c)
OBJECTS      = $(patsubst %.c,$(BUILD)/%.o,$(filter-out $(SIMD_SOURCES),$(wildcard src/*/*.c))) \
               $(foreach isa,$(ISAS),$(SIMD_SOURCES:%.simd.c=$(BUILD)/%.$(isa).o))
SUPPORT      = $(patsubst %.c,$(BUILD)/%.o,$(wildcard test/support/*.c))
TESTS       ?= $(filter-out test/support/% test/fuzz/%,$(wildcard test/*/*.c test/*/*.sh))

.PHONY: all test
.SECONDARY:
all: $(BUILD)/lib/libpetscgca.so

$(BUILD)/%.o: %.c
	@mkdir -p $(@D)
	@$(CC) $(GCA_CFLAGS) $(if $(filter test/%,$<),-Itest) -c $< -o $@

define ISA_RULE
$$(BUILD)/%.$(1).o: %.simd.c
	@mkdir -p $$(@D)
	@$$(CC) $$(GCA_CFLAGS) $$(FLAGS_$(1)) -c $$< -o $$@
endef
$(foreach isa,$(ISAS),$(eval $(call ISA_RULE,$(isa))))

$(BUILD)/lib/libpetscgca.so: $(OBJECTS)
	@mkdir -p $(@D)
	@$(CC) -shared $(OPTIMIZE) $^ -o $@ $(GCA_LIBS)

$(BUILD)/internal.a: $(OBJECTS) $(SUPPORT)
	@rm -f $@ && ar qcsTP $@ $^

$(BUILD)/test/%: $(BUILD)/test/%.o $(BUILD)/internal.a
	@$(CC) $(OPTIMIZE) $^ -o $@ $(GCA_LIBS)

test: $(patsubst %.c,$(BUILD)/%,$(filter %.c,$(TESTS)))
	@bash test/run.sh $(TESTS)

-include $(shell find $(BUILD) -name '*.d' 2>/dev/null)
