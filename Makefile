# `make` builds build/psamp. `make sanitized` builds the same under ASan and UBSan, with the unit
# tests, in build/sanitized. WERROR=1 makes warnings errors, as the linters and the tests do.
# To cross-build, name the compiler, as in `make CC=aarch64-linux-gnu-gcc`.
VERSION = 0.2.0

BUILD ?= build
CLANG ?= clang
BPFTOOL ?= $(firstword $(wildcard /usr/sbin/bpftool) bpftool)
TRIPLET := $(shell $(CC) -dumpmachine)
PKG_CONFIG ?= $(if $(shell command -v $(TRIPLET)-pkg-config),$(TRIPLET)-pkg-config,pkg-config)
LDFLAGS ?= -Wl,-z,relro,-z,now
CFLAGS ?= -O2 -g -flto=auto -D_FORTIFY_SOURCE=2 -fstack-protector-strong

LIBRARIES = libbpf libmnl libpcap yaml-0.1 jansson zlib libzstd openssl ncursesw
# psamp loads these two when it needs them, so it is not linked with them.
LATE_LIBRARIES = libcurl libmicrohttpd
include_flags = $(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --cflags-only-I $(1)))
LIBRARY_FLAGS := $(call include_flags,$(LIBRARIES) $(LATE_LIBRARIES))
WARNINGS = -Wall -Wextra -Wno-missing-field-initializers $(if $(WERROR),-Werror)
HOST_FLAGS = -std=gnu11 -D_GNU_SOURCE -DVERSION='"$(VERSION)"' -Iinclude -iquote bpf \
	-isystem build/bpf $(LIBRARY_FLAGS)
BPF_FLAGS = -target bpf -mcpu=v3 -O2 -g -Iinclude -iquote bpf -Ivmlinux -fdebug-prefix-map=$(CURDIR)=. \
	$(call include_flags,libbpf)
# Strength reduction gives a loop more variables than BPF has registers, and so a larger stack.
BPF_CODEGEN = -mllvm -disable-lsr
LIBS = $(shell $(PKG_CONFIG) --libs $(LIBRARIES)) -lm $(LDLIBS)
SANITIZE = -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all

objects = $(patsubst %.c,$(BUILD)/%.o,$(wildcard $(1)))
skeletons = $(patsubst %.bpf.c,build/%.skel.h,$(wildcard $(1)))
MODULES = $(call objects,src/*/*.c)
SKELETONS = $(call skeletons,bpf/*.bpf.c)

all: $(BUILD)/psamp

$(BUILD)/psamp: $(call objects,src/main.c) $(MODULES)
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBS)

$(BUILD)/%.o: %.c | $(SKELETONS)
	@mkdir -p $(@D)
	$(CC) $(HOST_FLAGS) $(WARNINGS) $(CPPFLAGS) $(CFLAGS) -MD -MP -c -o $@ $<

# Linking with bpftool drops the DWARF and keeps the BTF.
build/%.bpf.o: %.bpf.c
	@mkdir -p $(@D)
	$(CLANG) $(BPF_FLAGS) $(BPF_CODEGEN) $(WARNINGS) -MD -MP -MT $@ -MF $(@:.o=.d) -c -o $@.full $<
	$(BPFTOOL) gen object $@ $@.full

build/%.skel.h: build/%.bpf.o
	echo '// NOLINTBEGIN' >$@
	$(BPFTOOL) gen skeleton $< name $(notdir $*)_bpf >>$@
	echo '// NOLINTEND' >>$@

-include deploy/install.mk
-include tests/tests.mk
-include $(wildcard build/bpf/*.d $(BUILD)/src/*.d $(BUILD)/src/*/*.d $(BUILD)/tests/*/*.d)

clean:
	rm -rf build

.PHONY: all clean
.SECONDARY:
.DELETE_ON_ERROR:
