# make install, make uninstall and make deb.
PREFIX ?= /usr/local
SYSCONFDIR ?= /etc
UNITDIR ?= $(PREFIX)/lib/systemd/system

INSTALLED = $(PREFIX)/bin/psamp $(PREFIX)/share/man/man8/psamp.8 $(UNITDIR)/psamp.service \
	$(PREFIX)/share/bash-completion/completions/psamp
DOCDIR = $(DESTDIR)$(PREFIX)/share/doc/psamp
CONFIGURATION = $(DESTDIR)$(SYSCONFDIR)/psamp/psamp.yaml

# A configuration that is there already is kept.
install: $(BUILD)/psamp
	install -D $< $(DESTDIR)$(PREFIX)/bin/psamp
	install -Dm644 docs/psamp.8 $(DESTDIR)$(PREFIX)/share/man/man8/psamp.8
	install -Dm644 deploy/psamp.bash $(DESTDIR)$(PREFIX)/share/bash-completion/completions/psamp
	install -Dm644 -t $(DOCDIR) $(wildcard docs/*.md docs/*.svg) deploy/alerts.yaml deploy/dashboard.json
	install -Dm644 deploy/psamp.service $(DESTDIR)$(UNITDIR)/psamp.service
	sed -i 's|/usr/bin/psamp|$(PREFIX)/bin/psamp|; s|/etc/psamp|$(SYSCONFDIR)/psamp|' \
		$(DESTDIR)$(UNITDIR)/psamp.service
	[ -e $(CONFIGURATION) ] || install -Dm644 deploy/psamp.yaml $(CONFIGURATION)

uninstall:
	rm -rf $(addprefix $(DESTDIR),$(INSTALLED)) $(DOCDIR)

deb: $(BUILD)/psamp
	rm -rf build/deb
	$(MAKE) install DESTDIR=build/deb/root PREFIX=/usr UNITDIR=/lib/systemd/system
	deploy/debian/build build/deb $(VERSION) $(TRIPLET)

.PHONY: install uninstall deb
