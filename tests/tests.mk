# What the tests and benchmarks need built. The top Makefile includes this.
$(BUILD)/unit: $(call objects,tests/unit/*.c) $(MODULES)
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBS) -lcunit

build/flood: build/tests/bench/flood.o
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^

build/loader: build/tests/bench/loader.o
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ -lbpf

sanitized: $(SKELETONS)
	$(MAKE) BUILD=build/sanitized CFLAGS='$(SANITIZE)' build/sanitized/psamp build/sanitized/unit

FUZZERS = $(patsubst tests/fuzz/%.c,build/fuzz/%,$(wildcard tests/fuzz/*.c))

$(FUZZERS): build/fuzz/%: build/fuzz/tests/fuzz/%.o $(MODULES)
	$(CC) $(CFLAGS) -fsanitize=fuzzer -o $@ $^ $(LIBS)

fuzzers: $(SKELETONS)
	$(MAKE) BUILD=build/fuzz CC=$(CLANG) CFLAGS='$(SANITIZE) -fsanitize=fuzzer-no-link' $(FUZZERS)

# The earlier releases that the upgrade tests start from. A shallow clone lacks them.
RELEASES = 00b3394

build/releases/%/build/psamp:
	mkdir -p build/releases/$*
	if git cat-file -e '$*^{commit}' 2>/dev/null; then \
		git archive $* | tar -x -C build/releases/$* && $(MAKE) -C build/releases/$* CFLAGS=-O1 WARNINGS=-w; fi

releases: $(RELEASES:%=build/releases/%/build/psamp)

testable: releases fuzzers build/psamp build/unit build/flood build/tests/system/foreign.bpf.o sanitized

# The tests that need no root and are quick. tests/pytest.ini explains the marks.
check: build/psamp sanitized releases
	PYTHONDONTWRITEBYTECODE=1 PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 /usr/bin/python3 -m pytest \
		-c tests/pytest.ini -q --tb=short -m 'not root and not slow' tests/system

benchable: build/psamp build/flood build/loader build/tests/bench/baseline.bpf.o build/tests/bench/floors.bpf.o

flags:
	@echo $(if $(BPF),$(BPF_FLAGS),$(HOST_FLAGS))

.PHONY: releases fuzzers sanitized testable check benchable flags
