# "make fuzz [FUZZ="stl obj"] [FUZZ_SECONDS=600]" runs libFuzzer targets under ASan and UBSan, each for so many seconds.
# Corpora and findings stay in $(BUILD)/fuzz.
FUZZ         ?= $(filter-out fuzz,$(basename $(notdir $(wildcard test/fuzz/*.c))))
FUZZ_SECONDS ?= 600
FUZZ_LIMITS  := -max_len=6000 -malloc_limit_mb=64
FUZZ_BUILD   := $(BUILD)/fuzz
FUZZ_CC      := OMPI_CC=clang MPICH_CC=clang $(CC) -O1 -g1 -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
FUZZ_SOURCES := test/fuzz/fuzz.c $(wildcard src/mesh/*.c src/mesh/*/*.c) $(addprefix src/base/,error.c memory.c output.c utf8.c)

.PHONY: fuzz fuzz-targets
fuzz: $(FUZZ:%=fuzz-run/%)
fuzz-targets: $(FUZZ:%=$(FUZZ_BUILD)/%) $(FUZZ_BUILD)/seeds

$(FUZZ_BUILD)/%.o: %.c
	$(call show,$(FUZZ_CC) -fsanitize=fuzzer-no-link $(LANGUAGE) -MMD -MP -c $< -o $@)

$(FUZZ:%=$(FUZZ_BUILD)/%): $(FUZZ_BUILD)/%: $(FUZZ_BUILD)/test/fuzz/%.o $(FUZZ_SOURCES:%.c=$(FUZZ_BUILD)/%.o)
	$(call show,$(FUZZ_CC) -fsanitize=fuzzer -fopenmp $^ -o $@ $(LIBS))

# For saved operators, all that a file's contents reach is instrumented, with plain vector code, and the rest comes from the ordinary build.
FUZZ_SAVED := $(wildcard src/store/*.c src/operator/*.c src/mat/io/saved*.c) src/mat/steps/deflate.c src/mat/ops/entries.c src/mat/state/recipe.c \
              src/source/restrict.c src/tree/partition.c src/picture/layout.c \
              $(wildcard src/source/*/*.c src/space/*.c src/form/*.c) src/source/points.c test/support/saved.c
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
