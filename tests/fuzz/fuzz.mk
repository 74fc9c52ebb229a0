# make fuzz        every libFuzzer target for FUZZ_SECONDS; fuzz-NAME runs one, -j several at once
# make fuzz-check  a short pass that is the same every time
# An input that fails is kept in build/fuzz/; give it to the target as its argument to repeat that.

FUZZ_SECONDS ?= 600
FUZZ := $(BUILD)/fuzz
FUZZ_NAMES := $(patsubst tests/fuzz/fuzz_%.c,%,$(wildcard tests/fuzz/fuzz_*.c))
FUZZ_OPTIONS = -max_len=8192 -len_control=0 -timeout=60 -artifact_prefix=$(FUZZ)/$*- -print_final_stats=1
FUZZ_RUNS := 1500

fuzzed = $(patsubst %.c,$(FUZZ)/obj/%.o,$(1))
wrap = $(foreach name,$(1),-Wl,--wrap=$(name))
run_fuzzer = $< $(FUZZ_OPTIONS) $(1) 2>$<.log || { tail -n 60 $<.log; exit 1; }; \
	echo "$*: $$(grep DONE $<.log)"

.PHONY: fuzz fuzz-check
fuzz: $(addprefix fuzz-,$(FUZZ_NAMES))
fuzz-check: $(addprefix fuzz-check-,$(FUZZ_NAMES))

$(addprefix fuzz-,$(FUZZ_NAMES)): fuzz-%: $(FUZZ)/% $(FUZZ)/%.seeds
	@mkdir -p $<.corpus
	@$(call run_fuzzer,-max_total_time=$(FUZZ_SECONDS) $<.corpus $<.seeds)

$(addprefix fuzz-check-,$(FUZZ_NAMES)): fuzz-check-%: $(FUZZ)/% $(FUZZ)/%.seeds
	@$(RM) -r $<.found && mkdir $<.found
	@$(call run_fuzzer,-seed=1 -runs=$(FUZZ_RUNS) -reload=0 $<.found $<.seeds)

$(FUZZ)/%.seeds: $(FUZZ)/% tests/fuzz/device.conf $(wildcard configs/profiles/*.conf)
	$(RM) -r $@ && mkdir $@
	$< --write-seeds $@ || { $(RM) -r $@; exit 1; }

$(FUZZ)/obj/%.o: %.c
	@mkdir -p $(@D)
	$(CLANG) $(LANGUAGE) -MMD -MP $(SANITIZERS) -fsanitize=fuzzer-no-link -c -o $@ $<

$(call fuzzed,src/rt/xdp_program.c): $(BUILD)/bpf/steer.bpf.o
$(call fuzzed,src/daemon/config/load.c): configs/default.conf

$(FUZZ)/daemon.a: $(call fuzzed,$(sort $(filter-out %/main.c \
		tests/fuzz/entry.c tests/fuzz/fuzz_% tests/unit/test_%,$(DAEMON) \
		$(LIBRARY) $(wildcard tests/fuzz/*.c tests/unit/*.c))))
	$(RM) $@
	$(AR) qcs $@ $^

$(FUZZ)/enipscan.a: $(call fuzzed,$(COMMON) tests/unit/check.c \
		$(filter-out %/main.c,$(wildcard src/tools/enipscan/*.c)))
	$(RM) $@
	$(AR) qcs $@ $^

FUZZ_WRAPPED := log_info log_warning arc4random arc4random_uniform
$(addprefix $(FUZZ)/,control frames stream): FUZZ_WRAPPED += eds_create eds_free
$(FUZZ)/replies: FUZZ_WRAPPED := open_client_socket connect send sendmsg
$(FUZZ)/replies: $(FUZZ)/enipscan.a
$(addprefix $(FUZZ)/,$(filter-out replies,$(FUZZ_NAMES))): $(FUZZ)/daemon.a

$(addprefix $(FUZZ)/,$(FUZZ_NAMES)): $(FUZZ)/%: $(call fuzzed,tests/fuzz/fuzz_%.c tests/fuzz/entry.c)
	$(CLANG) $(SANITIZERS) -fsanitize=fuzzer $(call wrap,$(FUZZ_WRAPPED)) -o $@ \
		$(filter %.o,$^) $(filter %.a,$^) $(DAEMON_LIBS) -lcmocka

-include $(shell find $(FUZZ)/obj -name '*.d' 2>/dev/null)
