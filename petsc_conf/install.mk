# Installing, uninstalling and the source tarball.
PREFIX ?= /usr/local
SONAME := libpetscgca.so.$(firstword $(subst ., ,$(VERSION)))
# Some shells leave the tilde of PREFIX=~/dir alone.
INSTALL_PREFIX := $(if $(filter /%,$(firstword $(PREFIX))),$(PREFIX),$(abspath $(patsubst ~/%,$(HOME)/%,$(PREFIX))))
INSTALL_ROOT   := $(DESTDIR)$(INSTALL_PREFIX)

define PKG_CONFIG_FILE
prefix=$(subst $() ,\ ,$(INSTALL_PREFIX))
includedir=$${prefix}/include
libdir=$${prefix}/lib
plugin=$${libdir}/libpetscgca.so
petsc_dir=$(PETSC_DIR)
petsc_arch=$(PETSC_ARCH)
ccompiler=$(CC)

Name: petsc-gca
Description: Boundary element matrices for PETSc, compressed by Green cross approximation
Version: $(VERSION)
Cflags: -I$${includedir} $(PETSC_CC_INCLUDES)
Libs: -L$${libdir} -Wl,-rpath,$${libdir} -lpetscgca $(filter -L% -Wl%,$(PETSC_LIBS)) $(PETSC_LIB_BASIC)
endef

# PREFIX=$UNSET would mean /bin and /lib.
ifneq ($(and $(filter install uninstall,$(GOALS)),$(if $(INSTALL_ROOT),,empty)),)
  $(error PREFIX is empty. Name a folder, as in PREFIX=$(HOME)/gca)
endif

# The programs' sources, to start one's own from.
EXAMPLES        := share/petscgca/examples
EXAMPLE_SOURCES := $(wildcard examples/*.[ch] examples/*.py examples/common/*.[ch])

.PHONY: install
install: all
	$(file >$(BUILD)/petscgca.pc,$(PKG_CONFIG_FILE))
	@install -d "$(INSTALL_ROOT)/bin" "$(INSTALL_ROOT)/include" "$(INSTALL_ROOT)/lib/pkgconfig"
	@install -m 644 include/petscgca.h "$(INSTALL_ROOT)/include"
	@install -m 644 $(BUILD)/petscgca.pc "$(INSTALL_ROOT)/lib/pkgconfig"
	@install -m 755 $(LIBRARY).$(VERSION) "$(INSTALL_ROOT)/lib"
	@cp -Pf $(LIBRARY) $(BUILD)/lib/$(SONAME) "$(INSTALL_ROOT)/lib"
	@install -m 755 $(PROGRAMS) "$(INSTALL_ROOT)/bin"
	@for source in $(EXAMPLE_SOURCES:examples/%=%); do install -D -m 644 examples/$$source "$(INSTALL_ROOT)/$(EXAMPLES)/$$source" || exit; done
	@echo "Installed libpetscgca.so and $(notdir $(PROGRAMS)) in $(INSTALL_ROOT)"

INSTALLED := include/petscgca.h lib/pkgconfig/petscgca.pc lib/libpetscgca.so lib/$(SONAME) lib/libpetscgca.so.$(VERSION) \
             $(patsubst examples/%.c,bin/gca-%,$(wildcard examples/*.c)) $(EXAMPLE_SOURCES:examples/%=$(EXAMPLES)/%)
uninstall:
	@rm -f $(foreach name,$(INSTALLED),"$(INSTALL_ROOT)/$(name)")

TARBALL ?= petsc-gca-$(VERSION).tar.gz
dist:
	@tar -czf "$(TARBALL)" --sort=name --owner=0 --group=0 --exclude=__pycache__ --transform='s,^,petsc-gca-$(VERSION)/,S' \
	  $(wildcard README.md makefile docs examples include petsc_conf src test .ci .clang-format .clang-tidy .flake8 .gitignore)
	@echo "$(TARBALL)"
