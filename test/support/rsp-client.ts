import { once } from 'node:events';
import { connect } from 'node:net';
import { onTestFinished } from 'vitest';

export function packet(payload) {
  const sum = Buffer.from(payload, 'latin1').reduce((total, byte) => (total + byte) & 0xff, 0);
  return `$${payload}#${sum.toString(16).padStart(2, '0')}`;
}

/** A TCP client whose `take(pattern)` waits for, and consumes, what has arrived up to the pattern's end. */
export async function tcpClient(port) {
  const socket = connect({ host: '127.0.0.1', port, noDelay: true }).setEncoding('latin1');
  onTestFinished(() => void socket.destroy());
  const closed = new Promise((resolve) => socket.on('close', resolve).on('error', () => undefined));
  await once(socket, 'connect');
  let received = '';
  socket.on('data', (text) => (received += text));

  async function take(pattern) {
    for (;;) {
      const match = pattern.exec(received);
      if (match) {
        received = received.slice(match.index + match[0].length);
        return match;
      }
      if (socket.closed) throw new Error(`closed before ${pattern}, after ${JSON.stringify(received)}`);
      await Promise.race([new Promise((resolve) => socket.once('data', resolve)), closed]);
    }
  }
  return { socket, closed, take, write: (text) => socket.write(text, 'latin1') };
}

/** For what real gdb never sends. */
export async function rspClient(port) {
  const client = await tcpClient(port);
  const reply = async () => {
    const [whole, payload] = await client.take(/\$([^#]*)#../);
    if (whole !== packet(payload)) throw new Error(`bad checksum in ${whole}`);
    return payload;
  };
  const send = (payload) => client.write(packet(payload));
  return { ...client, reply, send, ask: (payload) => (send(payload), reply()) };
}
