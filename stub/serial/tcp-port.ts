import { createServer, type Socket } from 'node:net';
import { ByteWriter } from '../../protocol/byte-writer.js';
import { listen } from '../listen.js';
import type { PortContext, SerialPort } from './port.js';

/** Output is kept for a client that is absent or slow, up to this much. */
const MOST_BACKLOG = 1 << 20;

/** One client at a time. It first gets what was sent while there was none. */
export async function openTcp(context: PortContext, port: number): Promise<SerialPort> {
  let client: Socket | undefined;
  let backlog = new ByteWriter();

  // A client that has finished sending, as `nc` does at the end of its input, may still be reading.
  const server = createServer({ allowHalfOpen: true }, (socket) => {
    socket.on('error', () => socket.destroy());
    if (client && !client.readableEnded) {
      context.warn(`${context.name}: a second client was turned away, because one is already connected`);
      return void socket.destroy();
    }
    client?.end();
    client = socket.setNoDelay();
    socket.on('close', () => {
      if (client === socket) client = undefined;
    });
    socket.write(backlog.finish());
    backlog = new ByteWriter();
    context.readFrom(socket);
  });
  context.announce(await listen(server, context.name, { host: context.host, port }));

  return {
    write: (bytes) => {
      if ((client?.writableLength ?? backlog.length) >= MOST_BACKLOG) {
        context.warn(`${context.name}: 1 MB of output is waiting for a client to read it; more is dropped`);
      } else if (client) client.write(bytes);
      else backlog.bytes(bytes);
    },
    close: () => {
      server.close();
      client?.end().unref();
    },
  };
}
