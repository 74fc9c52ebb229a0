# Installing and packaging. The Makefile includes this.

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
DATADIR ?= $(PREFIX)/share
DOCDIR ?= $(DATADIR)/doc/enipd
UNITDIR ?= $(PREFIX)/lib/systemd/system
SYSUSERSDIR ?= $(PREFIX)/lib/sysusers.d
CONFDIR ?= /etc/enipd
COMPLETIONDIR := $(DATADIR)/bash-completion/completions

# SOURCE:DESTINATION, for the files $(1) and the folder $(2). A template loses its .in.
into = $(foreach file,$(1),$(file):$(2)/$(notdir $(file:.in=)))

PROGRAMS := $(call into,$(addprefix $(BUILD)/,enipd enipctl enipscan),$(BINDIR)) \
	scripts/tune:$(BINDIR)/enipd-tune
PLAIN_FILES := $(BUILD)/$(SONAME):$(LIBDIR)/libenipd.so.$(VERSION) \
	$(call into,include/enipd.h,$(INCLUDEDIR)) \
	$(call into,configs/default.conf,$(DATADIR)/enipd) \
	$(call into,$(wildcard configs/profiles/*.conf),$(DATADIR)/enipd/profiles) \
	$(call into,$(wildcard docs/*.png),$(DOCDIR)) \
	$(call into,$(wildcard examples/*.*) integrations/linuxcnc/motor.hal,$(DOCDIR)/examples) \
	configs/completion/enipd.bash:$(COMPLETIONDIR)/enipd \
	configs/systemd/enipd.sysusers:$(SYSUSERSDIR)/enipd.conf
PAGES := $(call into,$(wildcard docs/*.md),$(DOCDIR))
TEMPLATES := $(call into,configs/enipd.pc.in,$(LIBDIR)/pkgconfig) \
	$(call into,$(wildcard configs/systemd/*.in),$(UNITDIR)) \
	$(foreach n,1 3 8,$(call into,$(wildcard man/*.$(n).in),$(DATADIR)/man/man$(n)))
LINKS := libenipd.so.$(VERSION):$(LIBDIR)/$(SONAME) $(SONAME):$(LIBDIR)/libenipd.so \
	$(addprefix enipd:$(COMPLETIONDIR)/,enipctl enipscan enipd-tune)
OWN_FOLDERS := $(DATADIR)/enipd/profiles $(DATADIR)/enipd $(DOCDIR)/examples $(DOCDIR) $(CONFDIR)

FILL_IN := sed $(foreach name,VERSION PREFIX BINDIR LIBDIR INCLUDEDIR DATADIR DOCDIR CONFDIR, \
	-e 's|@$(name)@|$($(name))|g')
# The pages link into the source tree, and installed ones to where those files have gone.
RELINK := sed -e 's|\.\./include/|$(INCLUDEDIR)/|g' -e 's|\.\./configs/|$(DATADIR)/enipd/|g' \
	-e 's|\.\./integrations/linuxcnc/|examples/|g' -e 's|\.\./examples|examples|g'
REFRESH_LIBRARY_CACHE := if [ -z "$(DESTDIR)" ] && [ "$$(id -u)" = 0 ]; then ldconfig; fi

HASH := \#

# Runs the command $(2) with $$from and $$to set by each pair of $(1).
for_each = set -e; umask 022; for pair in $(1); do \
	from=$${pair%%:*}; to="$(DESTDIR)$${pair$(HASH)*:}"; $(2); done

.PHONY: install uninstall deb

install: all
	@$(call for_each,$(PROGRAMS),install -vD -m 755 $$from "$$to")
	@$(call for_each,$(PLAIN_FILES),install -vD -m 644 $$from "$$to")
	@$(call for_each,$(TEMPLATES),install -vD -m 644 $$from "$$to"; $(FILL_IN) -i "$$to")
	@$(call for_each,$(PAGES),install -vD -m 644 $$from "$$to"; $(RELINK) -i "$$to")
	@$(call for_each,$(LINKS),ln -vsf $$from "$$to")
	@install -vd "$(DESTDIR)$(CONFDIR)"
	@$(REFRESH_LIBRARY_CACHE)

# The configuration and the stored settings stay.
uninstall:
	@$(call for_each,$(PROGRAMS) $(PLAIN_FILES) $(TEMPLATES) $(PAGES) $(LINKS),rm -vf "$$to")
	@for folder in $(OWN_FOLDERS); do \
		[ ! -d "$(DESTDIR)$$folder" ] || rmdir --ignore-fail-on-non-empty "$(DESTDIR)$$folder"; \
	done
	@$(REFRESH_LIBRARY_CACHE)

# In a copy, since dpkg-buildpackage writes into the tree and beside it.
DEB_SOURCE := $(BUILD)/deb/enipd-$(VERSION)
deb:
	$(RM) -r $(BUILD)/deb
	mkdir -p $(DEB_SOURCE)
	cp -R $(filter-out build $(BUILD),$(wildcard *)) $(DEB_SOURCE)
	cd $(DEB_SOURCE) && env -u MAKEFLAGS -u MAKELEVEL -u BUILD -u CFLAGS -u LDFLAGS \
		dpkg-buildpackage --build=binary --no-sign
	@ls $(BUILD)/deb/*.deb
