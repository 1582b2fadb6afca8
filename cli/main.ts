import createDebug from 'debug';
import yargs from 'yargs';
import manifest from '../package.json' with { type: 'json' };
import { InputError } from '../protocol/input-error.js';
import { fileError } from '../stub/files/read-file.js';
import {
  ALL_RUN_FLAGS,
  BOARD_FLAGS,
  NET_FLAGS,
  FIRMWARE_FLAGS,
  FLASH_FLAGS,
  HISTORY_FLAGS,
  last,
  OUTPUT_FLAG,
  PARSING,
  PROBE_FLAGS,
  RUN_FLAGS,
  SVD_FLAGS,
  TEST_FLAGS,
} from './flags.js';
import { complain, ExitCode } from './report.js';
import { S51_FLAGS, withValuesApart } from './s51-flags.js';

const FIRMWARE = {
  type: 'string',
  coerce: last<string>,
  describe: 'an .ihx, .hex or .bin file; a .cdb and .map beside it are used',
} as const;

/** What is valid where the last mistake could have been made. */
let choices =
  'the commands are run, net, test, include-dir, demo, gdb, dap, sdcdb, s51, elf, svd, probe, flash and chips';

function offering<Flags extends object>(flags: Flags, advice = ''): Flags {
  choices = `the flags are ${['help', ...Object.keys(flags)].map((name) => (name.length > 1 ? `--${name}` : `-${name}`)).join(' ')}${advice}`;
  return flags;
}

const afterDashes = (flags: Record<string, unknown>): string[] => (flags['--'] as string[] | undefined) ?? [];

async function finish(exitCode: number | Promise<number>): Promise<void> {
  const code = await exitCode;
  process.exitCode ??= code;
}

// Each command is loaded when it is chosen, so that none slows the start of another.
const parser = yargs(withValuesApart(process.argv.slice(2)))
  .scriptName('cc25emu')
  .usage(`$0 COMMAND\n\n${manifest.description}.`)
  .parserConfiguration({ ...PARSING, 'populate--': true })
  .command(
    'run [firmware]',
    'run one chip',
    (command) =>
      command
        .positional('firmware', FIRMWARE)
        .options(offering(ALL_RUN_FLAGS))
        .example('$0 run blink.ihx --gdb 3333 --halt', 'wait for gdb')
        .example('$0 run crc.ihx --until done --for 10s --dump xdata:0x1e00:4', 'run a test'),
    async (flags) => finish((await import('./commands/run.js')).run(flags)),
  )
  .command(
    'net <scenario>',
    'run several chips that share the air',
    (command) =>
      command
        .positional('scenario', {
          type: 'string',
          coerce: last<string>,
          demandOption: true,
          describe: 'a YAML or JSON file',
        })
        .options(offering(NET_FLAGS))
        .example('$0 net zigbee.yaml --for 60s --pcap air.pcapng', 'record a minute for Wireshark'),
    async (flags) => finish((await import('./commands/net.js')).net(flags.scenario, flags)),
  )
  .command(
    'test <files..>',
    'run firmware that prints TAP or Unity results on UART 0, each file on a fresh chip, and print TAP',
    (command) =>
      command
        .positional('files', { type: 'string', array: true, demandOption: true, describe: FIRMWARE.describe })
        .options(offering(TEST_FLAGS))
        .example('$0 test build/*.ihx --junit results.xml', ''),
    async (flags) => finish((await import('./commands/test.js')).test(flags.files, flags)),
  )
  .command(
    'include-dir',
    'print the folder of cc25emu.h, the header for tests in C',
    (command) => command.options(offering({})).example('sdcc -I"$($0 include-dir)" test.c', ''),
    async () => finish((await import('./commands/include-dir.js')).includeDir()),
  )
  .command(
    'demo',
    'run the built-in demo firmware, and show how to attach gdb to it',
    (command) => command.options(offering({ ...BOARD_FLAGS, ...RUN_FLAGS })).example('$0 demo', ''),
    async (flags) => finish((await import('./commands/demo.js')).demo(flags)),
  )
  .command(
    'gdb <firmware>',
    'start the chip halted and gdb attached to it, with 8051 disassembly',
    (command) =>
      command
        .positional('firmware', FIRMWARE)
        .options(offering({ ...FIRMWARE_FLAGS, ...BOARD_FLAGS, ...HISTORY_FLAGS }))
        .example("$0 gdb blink.ihx -- -ex 'break main' -ex continue", 'what follows -- goes to gdb'),
    async (flags) => finish((await import('./commands/gdb.js')).gdb(flags, afterDashes(flags))),
  )
  .command(
    'dap',
    'serve an editor the Debug Adapter Protocol, on stdin and stdout',
    (command) => command.options(offering({})).example('$0 dap', 'as an editor starts it'),
    async () => finish((await import('./commands/dap.js')).dap()),
  )
  .command(
    'sdcdb <firmware>',
    "start the chip halted and SDCC's debugger attached to it",
    (command) =>
      command
        .positional('firmware', FIRMWARE)
        .options(offering({ ...FIRMWARE_FLAGS, ...BOARD_FLAGS }))
        .example('$0 sdcdb blink.ihx -- -fullname', 'what follows -- goes to sdcdb'),
    async (flags) => finish((await import('./commands/sdcdb.js')).sdcdb(flags, afterDashes(flags))),
  )
  .command(
    's51 [files..]',
    "take the options and console commands of SDCC's simulator, ucsim",
    (command) =>
      command
        .positional('files', { type: 'string', array: true, describe: 'firmware to load' })
        .options(offering(S51_FLAGS))
        .example('$0 s51 -S out=uart.txt test.ihx < commands', 'run a script'),
    async (flags) => finish((await import('./commands/s51.js')).s51(flags, flags.files ?? [])),
  )
  .command(
    'elf <firmware>',
    'write the ELF with DWARF that gdb is served',
    (command) =>
      command
        .positional('firmware', FIRMWARE)
        .options(offering({ ...FIRMWARE_FLAGS, ...OUTPUT_FLAG }))
        .example('$0 elf blink.ihx -o blink.elf', ''),
    async (flags) => finish((await import('./commands/elf.js')).elf(flags, flags.output)),
  )
  .command(
    'svd',
    "write a part's registers as CMSIS-SVD, for the peripheral view of an IDE that drives gdb",
    (command) => command.options(offering(SVD_FLAGS)).example('$0 svd --chip cc2531 -o cc2531.svd', ''),
    async (flags) => finish((await import('./commands/svd.js')).svd(flags.chip, flags.output)),
  )
  .command(
    'probe',
    'run a flashing tool, named after --, with the emulated CC Debugger plugged in',
    (command) =>
      command
        .options(offering(PROBE_FLAGS, '; the tool and its arguments go after --'))
        .example('$0 probe --flash chip.bin -- cc-tool -e -w blink.hex -v', 'flash a chip of its own')
        .example('$0 probe --port 3334 -- cc-tool -r dump.bin', 'read a running emulator'),
    async (flags) => finish((await import('./commands/probe.js')).probe(flags, afterDashes(flags))),
  )
  .command(
    'flash [firmware]',
    "erase, write and verify a running emulator's flash through its debug port",
    (command) =>
      command
        .positional('firmware', FIRMWARE)
        .options(offering(FLASH_FLAGS))
        .example('$0 flash blink.ihx --port 3334', 'program the chip, and start it')
        .example('$0 flash --read dump.bin', 'only read it'),
    async (flags) => finish((await import('./commands/flash.js')).flash(flags)),
  )
  .command(
    'chips',
    'list the parts',
    (command) => command.options(offering({})).example('$0 chips', ''),
    async () => finish((await import('./commands/chips.js')).chips()),
  )
  .check(
    (flags) =>
      ['gdb', 'sdcdb', 'probe'].includes(String(flags._[0])) ||
      !('--' in flags) ||
      'Only gdb, sdcdb and probe take arguments after --',
  )
  .demandCommand(1, 'name a command')
  .strict()
  .showHelpOnFail(false)
  .locale('en')
  .version(manifest.version)
  .alias('help', 'h')
  .wrap(null)
  .fail((message: string | null, error: Error | undefined) => {
    if (message === null && error) throw error;
    const cause = message?.startsWith('Not enough non-option')
      ? `name a ${process.argv.includes('net') ? 'scenario' : 'firmware'} file`
      : message;
    throw new InputError(`${cause}; ${choices}`);
  });

function fail(error: unknown): void {
  createDebug('cc25emu:cli')('%O', error);
  const { message } = error as Error;
  complain(error instanceof InputError ? message : `internal error: ${message} (DEBUG=cc25emu:cli shows where)`);
  process.exitCode = ExitCode.badInput;
}

process.stderr.on('error', () => undefined);
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  // A reader such as `head` has seen enough.
  if (error.code !== 'EPIPE' && process.exitCode !== ExitCode.badInput) fail(fileError('stdout', error));
});
process.on('uncaughtException', (error) => {
  fail(error);
  process.exit();
});

// yargs throws for bad usage, and rejects for a command's failure.
Promise.resolve()
  .then(() => parser.parseAsync())
  .catch(fail);
