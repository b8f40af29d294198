# Finds PETSc, and SLEPc if there is one. Without PETSC_DIR they are Debian's real builds; each of Debian's PETSc builds brings its own SLEPc.
DEBIAN_PETSC := /usr/lib/petscdir
override PETSC_DIR := $(abspath $(or $(PETSC_DIR),$(DEBIAN_PETSC)/petsc-real))
ifneq ($(filter $(DEBIAN_PETSC)/%,$(PETSC_DIR)),)
  override SLEPC_DIR := $(or $(SLEPC_DIR),$(subst petsc,slepc,$(PETSC_DIR)))
endif

# A package that was built in place keeps its configuration under PETSC_ARCH, an installed one does not.
configuration   = $(if $(1),$(firstword $(wildcard $(1)/$(PETSC_ARCH)/lib/$(2)/conf/$(2)variables $(1)/lib/$(2)/conf/$(2)variables)))
PETSC_VARIABLES := $(call configuration,$(PETSC_DIR),petsc)
SLEPC_VARIABLES := $(call configuration,$(SLEPC_DIR),slepc)

-include $(PETSC_VARIABLES)
ifeq ($(PETSC_CC_INCLUDES),)
  $(error There is no configured PETSc in $(PETSC_DIR)/$(PETSC_ARCH). On Debian run "make deps"; for a PETSc of your own set PETSC_DIR and PETSC_ARCH)
endif
PETSC_LIBS := $(PETSC_WITH_EXTERNAL_LIB)
# That need not tell the loader where a PETSc of one's own is.
ifeq ($(filter $(DEBIAN_PETSC)/%,$(PETSC_DIR)),)
  PETSC_LIBS := -Wl,-rpath,$(abspath $(dir $(PETSC_VARIABLES))/../..) $(PETSC_LIBS)
endif

ifneq ($(SLEPC_VARIABLES),)
  include $(SLEPC_VARIABLES)
  SLEPC_HOME     := $(abspath $(dir $(SLEPC_VARIABLES))/../../..)
  SLEPC_INCLUDES := $(sort -I$(abspath $(SLEPC_DIR))/include -I$(SLEPC_HOME)/include)
  SLEPC_LIBS     := -Wl,-rpath,$(SLEPC_HOME)/lib -L$(SLEPC_HOME)/lib $(patsubst lib%.so,-l%,$(notdir $(wildcard $(SLEPC_HOME)/lib/libslepc*.so)))
else
  override SLEPC_DIR :=
endif

# Open MPI: allow root and more ranks than cores, and start a single process quickly. Other MPIs ignore these.
export OMPI_ALLOW_RUN_AS_ROOT            ?= 1
export OMPI_ALLOW_RUN_AS_ROOT_CONFIRM    ?= 1
export OMPI_MCA_rmaps_base_oversubscribe ?= 1
export OMPI_MCA_ess_singleton_isolated   ?= 1
export OPENBLAS_NUM_THREADS              ?= 1
LAUNCH = $(if $(RANKS),$(MPIEXEC) -n $(RANKS))
