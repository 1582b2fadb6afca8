# Not npx: before `npm install`, that would look for the name in the registry.
CC25EMU ?= node_modules/.bin/cc25emu
# As `cc25emu include-dir` prints it.
INCLUDE ?= node_modules/cc25emu/include
CC := sdcc
# --debug gives source lines to backtraces and coverage.
CFLAGS := -mmcs51 --model-large --debug -Isrc
LDFLAGS := --xram-size 0x1f00

MODULES := build/control.rel build/sensor.rel
TESTS := $(patsubst test/%.c,build/%.ihx,$(wildcard test/test_*.c))

all: build/thermostat.ihx $(TESTS)

test: all
	$(CC25EMU) test $(TESTS) --junit build/junit.xml --coverage build/lcov.info
	node_modules/.bin/vitest run

coverage: test
	genhtml --branch-coverage build/lcov.info -o build/coverage

clean:
	rm -rf build

# SDCC wants the object with main() first.
build/thermostat.ihx: build/main.rel $(MODULES)
	$(CC) $(CFLAGS) $(LDFLAGS) $^ -o $@

build/test_%.ihx: build/test_%.rel $(MODULES)
	$(CC) $(CFLAGS) $(LDFLAGS) $^ -o $@

build/%.rel: src/%.c $(wildcard src/*.h) | build
	$(CC) $(CFLAGS) -c $< -o $@

build/%.rel: test/%.c $(wildcard src/*.h) | build
	$(CC) $(CFLAGS) -I$(INCLUDE) -c $< -o $@

build:
	mkdir -p $@

.PHONY: all test coverage clean
.SECONDARY:
