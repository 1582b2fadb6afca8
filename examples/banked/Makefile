CC := sdcc
CFLAGS := -mmcs51 --model-large --debug
# The top 256 bytes of SRAM are DATA. Bank n is linked at 0xn8000, and -r makes the linker keep such addresses.
LDFLAGS := --xram-size 0x1f00 -Wl-r -Wl-bBANK1=0x18000 -Wl-bBANK2=0x28000

# SDCC wants the object with main() first.
OBJECTS := build/main.rel build/uart.rel build/average.rel build/report.rel

build/logger.ihx: $(OBJECTS)
	$(CC) $(CFLAGS) $(LDFLAGS) $^ -o $@

build/%.rel: src/%.c $(wildcard src/*.h) | build
	$(CC) $(CFLAGS) -c $< -o $@

build:
	mkdir -p $@

clean:
	rm -rf build

.PHONY: clean
