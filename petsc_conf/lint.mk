# "make lint [FILES=...]" checks the layout of all code and runs each language's linter on it.
FILES        ?= $(shell find $(wildcard include src test examples petsc_conf docs .ci) -name '*.[ch]' -o -name '*.py' -o -name '*.sh' -o -path .ci/run)
LINT_FILES   := $(wildcard $(FILES))
TIDY_TARGETS := $(addprefix tidy/,$(filter-out $(UNAVAILABLE),$(filter %.c,$(LINT_FILES))))
with_files    = $(if $(2),@$(1) $(2))

.PHONY: lint lint-format lint-python lint-shell $(TIDY_TARGETS)
lint: lint-format lint-python lint-shell $(TIDY_TARGETS)

lint-format:
	$(call with_files,clang-format --dry-run --Werror,$(filter %.c %.h,$(LINT_FILES)))

lint-python:
	$(call with_files,$(PYTHON3) -m flake8,$(filter %.py,$(LINT_FILES)))
	$(call with_files,$(MYPY) --disallow-untyped-defs,$(filter-out test/%,$(filter %.py,$(LINT_FILES))))
	$(call with_files,$(MYPY) --check-untyped-defs,$(filter test/%,$(filter %.py,$(LINT_FILES))))
MYPY = $(PYTHON3) -m mypy --cache-dir build/mypy --ignore-missing-imports --scripts-are-modules --no-error-summary

lint-shell:
	$(call with_files,shellcheck --external-sources --severity=warning,$(filter %.sh .ci/run,$(LINT_FILES)))

# clang-tidy counts the warnings that it hides in system headers, unless carets are off.
TIDY_FLAGS = $(LANGUAGE) -Itest -fno-caret-diagnostics $(patsubst -I%,-isystem %,$(filter -I%,$(shell $(CC) -show 2>/dev/null)))
$(TIDY_TARGETS): tidy/%:
	@clang-tidy --quiet $* -- $(TIDY_FLAGS) $(if $(filter %.simd.c,$*),$(FLAGS_$(word 2,$(ISAS))))
