# make          the programs, the library and the examples, in build/
# make linuxcnc the LinuxCNC HAL component (needs linuxcnc-uspace-dev)
# make test     unit tests, then system tests (as root)
# make fuzz     the parsers under libFuzzer; see tests/fuzz/fuzz.mk
# make lint     formatters and linters
# make install  into PREFIX (/usr/local) below DESTDIR; also make uninstall
# make deb      Debian packages, in build/deb/

VERSION := 0.1.0
SONAME := libenipd.so.0
BUILD ?= build
CLANG ?= clang
PYTHON ?= $(BUILD)/venv/bin/python

# Your own flags come last, and so undo one of these only by naming it. -O0 cannot be fortified.
CFLAGS ?= -g
FORTIFY := $(if $(filter -O0,$(CFLAGS))$(findstring _FORTIFY_SOURCE,$(CPPFLAGS) $(CFLAGS)),, \
	-U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=2)
override CFLAGS := -O2 -fstack-protector-strong $(FORTIFY) $(CFLAGS)
override LDFLAGS := -pie -Wl,-z,relro,-z,now $(LDFLAGS)
LANGUAGE := -std=gnu11 -D_GNU_SOURCE -Isrc -Iinclude -I. -DENIPD_VERSION='"$(VERSION)"' \
	-DBPF_OBJECT='"$(BUILD)/bpf/steer.bpf.o"'
WARNINGS := -Wall -Wextra -Werror -Wshadow -Wformat=2 -Wstrict-prototypes -Wmissing-prototypes \
	-Wvla -Wno-unused-parameter
SANITIZERS := -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all
THREAD_SANITIZER := -O1 -g -fsanitize=thread -Wno-unknown-warning-option -Wno-tsan
HAL_FLAGS := -DRTAPI -DUSPACE -isystem /usr/include/linuxcnc
SYSTEM_HEADERS := /usr/include/$(shell $(CC) -dumpmachine)
BPF_FLAGS := -target bpf -O2 -g -Wall -Wextra -Werror -I. -I$(SYSTEM_HEADERS)
COMPILE = $(CC) $(LANGUAGE) $(WARNINGS) $(CPPFLAGS) -fPIC -MMD -MP

DAEMON_LIBS := -lxdp -lbpf -luring -linih -lmnl -llldpctl -ljansson -lsystemd -lcap -lz -lm -pthread

sources = $(sort $(shell find $(1) -name '*.c'))
objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(1))

COMMON := $(call sources,src/base src/wire)
PORTS := src/rt/udp_port.c src/rt/xdp_port.c src/rt/xdp_program.c
LIBRARY := $(call sources,src/image/client) src/image/exchange.c
DAEMON := $(COMMON) $(wildcard src/image/*.c) $(call sources,src/rt src/daemon)
EXAMPLES := $(patsubst examples/%.c,$(BUILD)/examples/%,$(wildcard examples/*.c))
UNIT_TESTS := $(patsubst tests/unit/%.c,$(BUILD)/unit/%,$(wildcard tests/unit/test_*.c))
UNDER_TEST := $(patsubst %.c,$(BUILD)/sanitized/%.o,$(sort \
	$(filter-out %/main.c tests/unit/test_%,$(DAEMON) $(LIBRARY) $(wildcard tests/unit/*.c))))
C_FILES = $(shell find bench bpf examples include integrations src tests -name '*.[ch]')

.PHONY: all linuxcnc test unit-test system-test lint format clean
.SECONDARY:

all: $(BUILD)/enipd $(BUILD)/enipctl $(BUILD)/enipscan $(BUILD)/libenipd.so $(EXAMPLES)

$(BUILD)/enipd: $(call objects,$(DAEMON))
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(DAEMON_LIBS)

$(BUILD)/enipctl: $(call objects,$(COMMON) $(LIBRARY) $(call sources,src/tools/enipctl))
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ -ljansson -lmicrohttpd -lcap -lm -pthread

$(BUILD)/enipscan: $(call objects,$(COMMON) $(PORTS) $(call sources,src/tools/enipscan))
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ -lxdp -lbpf -ljansson -lm -pthread

$(BUILD)/bench/floor: $(call objects,$(COMMON) bench/floor.c)
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ -lxdp -lbpf -lm

$(BUILD)/$(SONAME): $(call objects,$(LIBRARY)) src/image/client/libenipd.map
	$(CC) $(CFLAGS) $(LDFLAGS) -shared -Wl,-soname,$(SONAME),-z,defs \
		-Wl,--version-script=$(filter %.map,$^) -o $@ $(filter %.o,$^) -pthread

$(BUILD)/libenipd.so: $(BUILD)/$(SONAME)
	ln -sf $(SONAME) $@

$(BUILD)/examples/%: $(BUILD)/obj/examples/%.o $(BUILD)/libenipd.so
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $< -L$(BUILD) -lenipd -Wl,-rpath,'$$ORIGIN/..'

linuxcnc: $(BUILD)/linuxcnc/enipd.so

# The library is linked in: LinuxCNC's loader is setuid and searches only the system's folders.
$(BUILD)/obj/integrations/linuxcnc/%.o: LANGUAGE += $(HAL_FLAGS)
$(BUILD)/linuxcnc/enipd.so: $(call objects,$(LIBRARY) $(call sources,integrations/linuxcnc)) \
		integrations/linuxcnc/exports.map
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) -shared -Wl,--version-script=$(filter %.map,$^) -o $@ \
		$(filter %.o,$^) -pthread

$(BUILD)/bpf/%.o: bpf/%.c $(wildcard bpf/*.h)
	@mkdir -p $(@D)
	$(CLANG) $(BPF_FLAGS) -c -o $@ $<

$(BUILD)/obj/%.o: %.c
	@mkdir -p $(@D)
	$(COMPILE) $(CFLAGS) -c -o $@ $<

$(BUILD)/sanitized/%.o: %.c
	@mkdir -p $(@D)
	$(COMPILE) $(SANITIZERS) -c -o $@ $<

# The compiler does not list what .incbin embeds.
both = $(BUILD)/obj/$(1) $(BUILD)/sanitized/$(1)
$(call both,src/rt/xdp_program.o): $(BUILD)/bpf/steer.bpf.o
$(call both,src/daemon/config/load.o): configs/default.conf
$(BUILD)/obj/src/tools/enipctl/serve/site.o: $(wildcard src/tools/enipctl/serve/page.*)

$(BUILD)/sanitized/under-test.a: $(UNDER_TEST)
	$(RM) $@
	$(AR) qcs $@ $^

$(BUILD)/unit/%: $(BUILD)/sanitized/tests/unit/%.o $(BUILD)/sanitized/under-test.a
	@mkdir -p $(@D)
	$(CC) $(SANITIZERS) -Wl,--wrap=log_info,--wrap=log_warning -o $@ $^ $(DAEMON_LIBS) -lcmocka

$(BUILD)/races/test_stress: tests/unit/test_stress.c tests/unit/application.c tests/unit/check.c \
		$(call sources,src/base src/image) $(shell find include src/image -name '*.h')
	@mkdir -p $(@D)
	$(CC) $(LANGUAGE) $(WARNINGS) $(THREAD_SANITIZER) -o $@ $(filter %.c,$^) -lcmocka -lm

$(BUILD)/venv/ready: tests/requirements.txt
	/usr/bin/python3 -m venv --system-site-packages $(@D)
	$(@D)/bin/pip install --quiet --disable-pip-version-check -r $<
	touch $@

test: unit-test
	$(MAKE) system-test

# ThreadSanitizer cannot start where a kernel spreads addresses widely, hence setarch.
unit-test: $(UNIT_TESTS) $(BUILD)/races/test_stress
	set -e; for test in $(UNIT_TESTS); do $$test; done
	setarch --addr-no-randomize $(BUILD)/races/test_stress 'threads_*'

system-test: all $(BUILD)/venv/ready
	ENIPD_BUILD=$(abspath $(BUILD)) $(PYTHON) -m pytest $(PYTEST_FLAGS)

lint: $(BUILD)/venv/ready
	@clang-format --dry-run --Werror $(C_FILES)
	@printf '%s\n' $(filter-out bpf/%,$(filter %.c,$(C_FILES))) | \
		xargs -P "$$(nproc)" -I{} clang-tidy --quiet {} -- $(LANGUAGE) $(HAL_FLAGS)
	clang-tidy --quiet $(wildcard bpf/*.c) -- $(BPF_FLAGS)
	scripts/check-includes
	shellcheck -x .ci/run tests/system/vm/init $(shell find scripts -type f)
	shellcheck configs/completion/* debian/*.post* debian/*.prerm tests/system/harness/*.sh
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	$(PYTHON) -m mypy

format: $(BUILD)/venv/ready
	clang-format -i $(C_FILES)
	$(PYTHON) -m ruff format .

clean:
	$(RM) -r $(BUILD)

include install.mk
include tests/fuzz/fuzz.mk

-include $(shell find $(BUILD)/obj $(BUILD)/sanitized -name '*.d' 2>/dev/null)
