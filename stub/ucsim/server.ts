import { createServer, type Socket } from 'node:net';
import { isHttpRequest, listen, MOST_CONNECTIONS } from '../listen.js';
import { LINE_TOO_LONG, LONGEST_LINE } from './console.js';
import { type ConversationOptions, converse } from './conversation.js';

/** A console can change the chip, and `--flash` with it, so it is never offered to other machines. */
const LOOPBACK = '127.0.0.1';
/** How long a client gets to read our last output and close. */
const LINGER_MS = 1000;

export interface ServerOptions extends Omit<ConversationOptions, 'onError' | 'isForeign'> {
  readonly prompt: string;
  readonly greeting: string;
  readonly onError?: (message: string) => void;
}

/** Besides HTTP, a page can make a browser speak TLS or STUN to us, both of which begin with a control character. */
const isFromBrowser = (line: string): boolean => isHttpRequest(line) || /[^\P{Cc}\t]/u.test(line);

/** A console for each client, all on one chip. */
export class ConsoleServer {
  private readonly sockets = new Set<Socket>();
  private readonly server = createServer({ allowHalfOpen: true }, (socket) => this.serve(socket));

  constructor(private readonly options: ServerOptions) {
    this.server.maxConnections = MOST_CONNECTIONS;
  }

  listen(port: number): Promise<string> {
    return listen(this.server, 'ucsim', { host: LOOPBACK, port });
  }

  close(): void {
    this.server.close();
    for (const socket of this.sockets) this.hangUp(socket);
  }

  private serve(socket: Socket): void {
    const { options } = this;
    this.sockets.add(socket);
    socket.on('error', () => socket.destroy()).on('close', () => this.sockets.delete(socket));
    socket.setNoDelay().write(options.greeting);
    const onError = (message: string): void => {
      if (socket.writable) socket.write(`Error: ${message}\n`);
      options.onError?.(message);
    };
    const isForeign = (line: string): boolean => {
      if (line.length > LONGEST_LINE) onError(LINE_TOO_LONG);
      return line.length > LONGEST_LINE || isFromBrowser(line) || !this.server.listening;
    };
    converse(socket, socket, 'client', { ...options, onError, isForeign }).then(
      () => this.hangUp(socket),
      options.simulator.context.fail,
    );
  }

  private hangUp(socket: Socket): void {
    socket.end();
    setTimeout(() => socket.destroy(), LINGER_MS).unref();
  }
}
