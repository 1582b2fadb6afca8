// Microsoft's test client, with what it leaves to its user: a queue of stops, and the console's text.

import { DebugClient } from '@vscode/debugadapter-testsupport';
import { spawn } from 'node:child_process';
import { connect } from 'node:net';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { PROGRAM } from './processes.js';
import { compile, fixtures, lineOf } from './sdcc.js';

export class DapClient extends DebugClient {
  /** By category. */
  output = { stdout: '', console: '', stderr: '' };
  events = [];
  #isOver = false;
  #watchers = new Set();

  constructor(readable, writable) {
    super('', '', 'cc25emu');
    this.writable = writable.on('error', () => undefined);
    this.connect(readable, writable);
    const changed = () => this.#watchers.forEach((check) => check());
    for (const name of ['initialized', 'stopped', 'continued', 'terminated', 'exited', 'breakpoint', 'output']) {
      this.on(name, (event) => {
        if (name === 'output') this.output[event.body.category] += event.body.output;
        else this.events.push(event);
        changed();
      });
    }
    readable.on('close', () => {
      this.#isOver = true;
      changed();
    });
  }

  initializeRequest(args) {
    const traits = { supportsVariableType: true, supportsMemoryReferences: true };
    return super.initializeRequest({
      adapterID: 'cc25emu',
      pathFormat: 'path',
      linesStartAt1: true,
      columnsStartAt1: true,
      ...traits,
      ...args,
    });
  }

  /** Starts an adapter that speaks on stdio. */
  static spawn(args = [PROGRAM, 'dap'], options = {}) {
    const child = spawn(process.execPath, args, { stdio: ['pipe', 'pipe', 'inherit'], ...options });
    onTestFinished(() => void child.kill('SIGKILL'));
    const exitCode = new Promise((resolve) => child.on('exit', resolve));
    return Object.assign(new DapClient(child.stdout, child.stdin), { exitCode });
  }

  static connect(port) {
    const socket = connect(port, '127.0.0.1').setNoDelay();
    onTestFinished(() => void socket.destroy());
    return new DapClient(socket, socket);
  }

  /** Resolves to the first true result. */
  until(look) {
    return new Promise((resolve, reject) => {
      const check = () => {
        const found = look();
        if (!found && !this.#isOver) return;
        this.#watchers.delete(check);
        if (found) resolve(found);
        else reject(new Error(`the adapter left before ${look}: ${JSON.stringify(this.output)}`));
      };
      this.#watchers.add(check);
      check();
    });
  }

  /** Takes the oldest event of that name, which may have come already. */
  async take(name) {
    const event = await this.until(() => this.events.find(({ event }) => event === name));
    this.events.splice(this.events.indexOf(event), 1);
    return event.body;
  }

  async ask(command, args = {}) {
    return (await this.send(command, args)).body;
  }

  /** `configure` sets the breakpoints, at the point where an editor would. */
  async begin(request, args, configure = () => undefined) {
    await this.initializeRequest();
    const configured = this.take('initialized').then(async () => {
      await configure(this);
      await this.configurationDoneRequest();
    });
    await Promise.all([this.send(request, args), configured]);
    return this;
  }

  /** Each is a line, or a whole source breakpoint. */
  async breakAt(path, ...wanted) {
    const breakpoints = wanted.map((each) => (typeof each === 'number' ? { line: each } : each));
    return (await this.ask('setBreakpoints', { source: { path }, breakpoints })).breakpoints;
  }

  /** The next stop, with its thread's frames and the name and line of the innermost. */
  async stopped() {
    const stop = await this.take('stopped');
    const { stackFrames: frames } = await this.ask('stackTrace', { threadId: stop.threadId });
    return (this.lastStop = { ...stop, frames, name: frames[0].name, line: frames[0].line });
  }

  async go(command, args = {}) {
    await this.send(command, { threadId: this.lastStop?.threadId ?? 1, ...args });
    return this.stopped();
  }

  async evaluate(expression, args = {}) {
    return this.ask('evaluate', { expression, frameId: this.lastStop?.frames[0].id, context: 'watch', ...args });
  }

  async number(expression, args) {
    return parseFloat((await this.evaluate(expression, args)).result);
  }

  /** By name. */
  async children({ variablesReference }, args = {}) {
    const { variables } = await this.ask('variables', { variablesReference, ...args });
    return Object.fromEntries(variables.map((variable) => [variable.name, variable]));
  }

  async scope(name, frame = this.lastStop.frames[0]) {
    return (await this.ask('scopes', { frameId: frame.id })).scopes.find((scope) => scope.name === name);
  }
}

/** Builds a fixture. `line` finds a mark in it, and `launch` debugs it with `cc25emu dap`. */
export function debuggable(name, flags) {
  const files = fixtures(name);
  const program = compile(files, flags);
  return {
    program,
    source: join(dirname(program), name),
    line: (mark) => lineOf(files[name], mark),
    launch: (configure, args = {}) =>
      DapClient.spawn().begin('launch', { program, args: ['--speed', 'max'], ...args }, configure),
  };
}
