# Debian 12's packages. "make deps GOAL..." installs PACKAGES, and PACKAGES_GOAL for each goal.
# PETSc links the C++ runtime.
PACKAGES       := gcc g++ libc6-dev libpetsc-real-dev libslepc-real-dev libopenblas-dev zlib1g-dev libxxhash-dev
PACKAGES_paper := python3-matplotlib
PACKAGES_test  := pkgconf libpetsc3.18-dev-examples libslepc3.18-dev-examples \
                  python3-petsc4py-real python3-slepc4py-real python3-meshio gmsh locales $(PACKAGES_paper)
PACKAGES_lint  := clang-format clang-tidy libomp-dev flake8 mypy shellcheck
PACKAGES_fuzz  := clang libclang-rt-dev libomp-dev
PACKAGES_ci    := git $(PACKAGES_test) $(PACKAGES_lint) $(PACKAGES_fuzz) \
                  libpetsc-complex-dev libslepc-complex-dev libpetsc64-real-dev libslepc64-real-dev

deps:
ifeq ($(PETSC_DIR),)
	@sh petsc_conf/install_packages.sh $(sort $(PACKAGES) $(foreach goal,$(NEEDED_FOR),$(PACKAGES_$(goal))))
else
	@echo "Using the PETSc in $(PETSC_DIR): no package is installed."
endif
