# "make fuzz [FUZZ="stl obj"] [FUZZ_SECONDS=600]" runs libFuzzer targets under ASan and UBSan, each for so many seconds.
# Corpora and findings stay in $(BUILD)/fuzz.
FUZZ         ?= $(filter-out fuzz,$(basename $(notdir $(wildcard test/fuzz/*.c))))
FUZZ_SECONDS ?= 600
FUZZ_LIMITS  := -max_len=6000 -malloc_limit_mb=64
FUZZ_BUILD   := $(BUILD)/fuzz
FUZZ_CC      := OMPI_CC=clang MPICH_CC=clang $(CC) -O1 -g1 -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all

# The C files in some folders of src/ and their subfolders, and those of some names, wherever they lie.
sources_in    = $(wildcard $(1:%=src/%/*.c) $(1:%=src/%/*/*.c))
sources_named = $(wildcard $(1:%=src/*/%.c) $(1:%=src/*/*/%.c))
FUZZ_SOURCES := test/fuzz/fuzz.c $(call sources_in,mesh) $(addprefix src/base/,error.c memory.c output.c utf8.c)

.PHONY: fuzz fuzz-targets
fuzz: $(FUZZ:%=fuzz-run/%)
fuzz-targets: $(FUZZ:%=$(FUZZ_BUILD)/%) $(FUZZ_BUILD)/seeds

$(FUZZ_BUILD)/%.o: %.c
	$(call show,$(FUZZ_CC) -fsanitize=fuzzer-no-link $(LANGUAGE) -MMD -MP -c $< -o $@)

$(FUZZ:%=$(FUZZ_BUILD)/%): $(FUZZ_BUILD)/%: $(FUZZ_BUILD)/test/fuzz/%.o $(FUZZ_SOURCES:%.c=$(FUZZ_BUILD)/%.o)
	$(call show,$(FUZZ_CC) -fsanitize=fuzzer -fopenmp $^ -o $@ $(LIBS))

# For saved operators, the code that handles a file's contents is instrumented, with plain vector code.
# The rest comes from the ordinary build.
FUZZ_SAVED := $(sort $(call sources_in,store operator source space form mat/io) \
                     $(call sources_named,deflate entries potential partition layout)) test/support/saved.c
$(FUZZ_BUILD)/saved: $(FUZZ_SAVED:%.c=$(FUZZ_BUILD)/%.o) $(BUILD)/internal.a
$(FUZZ_BUILD)/src/operator/%.o: FUZZ_CC += -DGCA_PLAIN_ONLY
fuzz-run/saved: FUZZ_LIMITS := -max_len=100000 -malloc_limit_mb=256

FUZZ_KEPT := $(wildcard test/store/version*/*.gca)
$(FUZZ_BUILD)/seeds: test/fuzz/seeds.py $(FUZZ_KEPT)
	@rm -rf $@ && $(PYTHON3) $< $@
	@mkdir $@/saved && cp $(FUZZ_KEPT) $@/saved

fuzz-run/%: $(FUZZ_BUILD)/% $(FUZZ_BUILD)/seeds
	@mkdir -p $<.corpus $(FUZZ_BUILD)/seeds/$*
	@$< -max_total_time=$(FUZZ_SECONDS) $(FUZZ_LIMITS) -timeout=25 -dict=test/fuzz/words.dict -artifact_prefix=$<- \
	  $<.corpus $(FUZZ_BUILD)/seeds/$* >$<.log 2>&1 || { tail -n 40 $<.log; exit 1; }
	@echo "$*: $$(tail -n 1 $<.log)"

-include $(wildcard $(FUZZ_BUILD)/*/*/*.d)
