import { createServer, type Socket } from 'node:net';
import { ByteWriter } from '../../protocol/byte-writer.js';
import { listen } from '../listen.js';
import { MOST_BACKLOG, type PortContext, type SerialPort } from './port.js';

/** How long a client gets to read our last output and close. */
const LINGER_MS = 1000;
const HANDOVER_MS = 100;

/** One client at a time. It first gets what was sent while there was none. */
export async function openTcp(context: PortContext, port: number): Promise<SerialPort> {
  let client: Socket | undefined;
  let backlog = new ByteWriter();

  // A client that has finished sending may still be reading, as `nc` is at the end of its input, or may be gone. Only
  // a write tells which. So from then on output is also kept, and goes to the next client if this one proves gone.
  const server = createServer({ allowHalfOpen: true }, (socket) => {
    socket.on('error', () => socket.destroy());
    // A client that reconnects at once may be seen before the end of its last connection is.
    if (isTaken()) setTimeout(admit, HANDOVER_MS, socket);
    else admit(socket);
  });

  function isTaken(): boolean {
    return client !== undefined && !client.readableEnded;
  }

  function admit(socket: Socket): void {
    if (isTaken()) context.warn(`${context.name}: a second client was turned away, because one is already connected`);
    if (isTaken() || !server.listening || socket.destroyed) return void socket.destroy();
    client?.end();
    client = socket.setNoDelay();
    socket.on('close', () => {
      if (client === socket) client = undefined;
    });
    socket.write(backlog.finish());
    backlog = new ByteWriter();
    context.readFrom(socket);
  }

  function write(bytes: Uint8Array): void {
    if ((client?.writableLength ?? backlog.length) >= MOST_BACKLOG) {
      return context.warn(`${context.name}: 1 MB of output is waiting for a client to read it; more is dropped`);
    }
    const writer = client;
    if (!writer || writer.readableEnded) backlog.bytes(bytes);
    const earlier = backlog.length - bytes.length;
    writer?.write(bytes, (error) => {
      // A write to a closed socket makes the next one fail. If that succeeds, the earlier ones were taken.
      if (!error && writer === client && writer.readableEnded && earlier > 0)
        backlog = new ByteWriter().bytes(backlog.finish().subarray(earlier));
    });
  }

  context.announce(await listen(server, context.name, { host: context.host, port }));
  return {
    write,
    close: () => {
      server.close();
      const last = client?.end();
      setTimeout(() => last?.unref(), LINGER_MS).unref();
    },
  };
}
