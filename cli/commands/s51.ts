import { InputError } from '../../protocol/input-error.js';
import { quote } from '../../protocol/text.js';
import type { Image } from '../../src/firmware/image.js';
import { distinctOutputs, readFile, SIZE_LIMIT } from '../../stub/files/read-file.js';
import { placeInterface } from '../../stub/ucsim/commands/all.js';
import { Console, type ConsoleOptions } from '../../stub/ucsim/console.js';
import { converse } from '../../stub/ucsim/conversation.js';
import { allFiles, onlyFirmware, withExtension } from '../../stub/ucsim/files.js';
import { ConsoleServer } from '../../stub/ucsim/server.js';
import type { Simulator } from '../../stub/ucsim/simulator.js';
import type { World } from '../../stub/world.js';
import { imageReader, planConsole, simulatorOf } from '../console-plan.js';
import { outputsOf } from '../machine-options.js';
import { complain, ExitCode, say } from '../report.js';
import { runWorld } from '../run-world.js';
import { parseSettings, type S51Flags } from '../s51-flags.js';
import { parseNumber, parsePort } from '../values.js';

const readInput = (path: string): Uint8Array => readFile(path, SIZE_LIMIT.firmware);

/** -S, -s and -k as our own flags, and the file that each UART reads. */
function serialLinesFrom({ S = [], s, k }: S51Flags): { flags: Record<string, string>; inputs: Map<number, string> } {
  const lines = S.map((given) => parseSettings('S', given, ['uart', 'in', 'out', 'port']));
  const [flags, inputs] = [{} as Record<string, string>, new Map<number, string>()];
  for (const { uart = '0', in: input, out, port } of [{ out: s }, { port: k }, ...lines]) {
    const index = parseNumber('S', uart, 1);
    if (out !== undefined && port !== undefined) throw new InputError('-S takes out= or port=, but not both');
    if (out !== undefined) flags[`uart${index}`] = `file:${out}`;
    if (port !== undefined) flags[`uart${index}`] = `tcp:${port}`;
    if (input !== undefined) inputs.set(index, input);
  }
  return { flags, inputs };
}

function interfaceFrom({ I = [] }: S51Flags): { memory?: string; address: string; in?: string; out?: string } {
  const settings = I.length > 0 ? parseSettings('I', I.join(), ['if', 'in', 'out']) : {};
  const [, memory, address = ''] = /^(\w+)\[(.+)\]$/.exec(settings.if ?? '') ?? [];
  if (settings.if !== undefined && address === '')
    throw new InputError(`-I if=${quote(settings.if)}: expected xram[ADDRESS]`);
  return { ...settings, memory, address };
}

/** One run of the command: its start-up scripts, and then its consoles. */
class Session {
  /** A command of a script was refused. */
  hasFailed = false;
  private server: ConsoleServer | undefined;
  private readonly simulator: Simulator;

  constructor(
    private readonly world: World,
    private readonly flags: S51Flags,
    private readonly paths: { readonly firmware: readonly string[]; readonly inputs: readonly string[] },
  ) {
    this.simulator = simulatorOf(world);
  }

  async run(prepare: (simulator: Simulator) => void, port: number | undefined): Promise<void> {
    const { flags, simulator, paths } = this;
    const readImage = imageReader(flags);
    const prompt = flags.P ? '\0' : (flags.p ?? '0> ');
    const greeting = flags.q
      ? ''
      : `cc25emu ${simulator.context.version}: ucsim's console on a ${simulator.debug.chip.part.name}\n`;
    const shared = { simulator, onKill: () => this.world.end('quit') };
    const local: ConsoleOptions = { ...shared, files: allFiles(readImage, paths.inputs), onError: this.refuse };
    process.stdout.write(greeting);
    prepare(simulator);

    const startUp = new Console(process.stdout, local);
    if (flags.C !== undefined) await startUp.runScript(flags.C);
    for (const line of flags.e ?? []) await startUp.runLine(line, '-e');
    if (flags.G) await startUp.runLine('run; quit', '-G');
    if (startUp.isClosed) return;

    if (port !== undefined) {
      const files = onlyFirmware(readImage, new Map(paths.firmware.map((path) => [path, path])));
      this.server = new ConsoleServer({ ...shared, files, prompt, greeting });
      say(`ucsim: listening on ${await this.server.listen(port)}`);
    }
    const { isTTY } = process.stdin;
    const running = flags.g ? startUp.runLine('run', '-g').catch(simulator.context.fail) : undefined;
    if (port === undefined || flags.c !== undefined) {
      if (!isTTY) await running;
      const typed = { prompt, onError: (message: string) => void process.stdout.write(`Error: ${message}\n`) };
      await converse(process.stdin, process.stdout, 'stdin', { ...local, prompt: undefined, ...(isTTY && typed) });
    }
    if (port !== undefined) await this.world.ended;
  }

  close(): void {
    this.server?.close();
    this.simulator.close();
    process.stdin.destroy();
  }

  private readonly refuse = (message: string, place: string): void => {
    this.hasFailed = true;
    complain(`${place}: ${message}`);
  };
}

export async function s51(given: S51Flags, files: readonly string[]): Promise<number> {
  const firmware = files.map(withExtension);
  const [serial, settings] = [serialLinesFrom(given), interfaceFrom(given)];
  const flags = { speed: 'max', ...given, ...serial.flags, seed: given.R ?? given.seed, firmware: firmware.at(0) };
  const port = flags.Z === undefined ? undefined : parsePort('Z', flags.Z);
  const plan = planConsole(flags);
  const [machine] = plan.machines;
  const images: Image[] = [machine.firmware.image, ...firmware.slice(1).map(imageReader(flags))];
  const inputs = [...machine.firmware.paths, ...firmware, ...serial.inputs.values(), settings.in, flags.C].filter(
    (path) => path !== undefined,
  );
  [...Object.values(outputsOf(machine)), flags.pcap, settings.out].forEach(distinctOutputs(inputs));
  const typed = [...serial.inputs].map(([index, path]) => ({ index, bytes: readInput(path) }));
  const interfaceInput = settings.in === undefined ? new Uint8Array() : readInput(settings.in);

  const prepare = (simulator: Simulator): void => {
    firmware.forEach((path, index) =>
      process.stdout.write(`${simulator.load(images[index])} words read from ${path}\n`),
    );
    for (const { index, bytes } of typed) simulator.debug.chip.usarts[index].receiveFromHost(bytes);
    if (settings.memory !== undefined) placeInterface(simulator, settings.memory, settings.address);
    simulator.interface.readFrom(interfaceInput);
    if (settings.out !== undefined) simulator.interface.writeTo(settings.out);
  };

  let session = undefined as Session | undefined;
  let isOutOfTime = false as boolean;
  try {
    const exitCode = await runWorld(plan, (world) => {
      session = new Session(world, flags, {
        firmware,
        inputs: [...inputs, ...(flags.flash === undefined ? [] : [flags.flash])],
      });
      world.ended.then(
        (ending) => (isOutOfTime = ending === 'time limit'),
        () => undefined,
      );
      session.run(prepare, port).then(
        () => world.end('quit'),
        (error: Error) => world.end(error),
      );
    });
    if (isOutOfTime && flags.for !== undefined) complain(`the chip was still running after ${flags.for}`);
    return session?.hasFailed ? ExitCode.badInput : isOutOfTime ? ExitCode.firmwareFailed : exitCode;
  } finally {
    session?.close();
  }
}
