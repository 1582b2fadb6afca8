# Version 1 of the format, with every kind of key. Later releases must go on reading this file as it is.
$schema: ../../docs/scenario.schema.json
version: 1
for: 100ms
speed: max
seed: 7
pcap: air.pcapng
stats: true

x-board: &board
  firmware: ../../examples/demo/blink.ihx
  chip: cc2530f128
  supply: 3V

nodes:
  - name: hub
    <<: *board
    chip: cc2531
    hex-addresses: flash
    source: ../../examples/demo
    ieee: 0012400000000001
    uart0: stdio
    usb-serial: pty:hub.tty
    flash: hub.bin
    gdb: true
    halt: false
    trace: true
    until: main
    dump: [xdata:0x0:2, sfr:0x80:1]
  - name: lamp
    <<: *board
    count: 2
    seed: 40
    ieee: 00:12:4b:00:00:00:00:ff
    uart0: tcp:5000
    uart1: file:lamp.txt
    vcd: pins/lamp.vcd
    debug-port: 6000
    pin:
      P0.1: 1
      P0.6: 1.25V@10ms
    temperature: [20, 85@50ms]
    crystal: 32kHz=off@90ms
    device: spi-flash:P1.5,P1.6,P1.7,P1.4
  - name: blank
    host: 127.0.0.1
    cclib: pty:blank.tty

links:
  - [hub, blank]
  - between: [hub, lamp]
    path-loss: 80 dB
  - from: lamp-2
    to: hub
    path-loss: 95
    frame-loss: 10%
