import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';

/** For a program that cannot take port 0. It is below the range that port 0 gives, so no other test takes it meanwhile. */
export async function freePort(): Promise<string> {
  for (;;) {
    const port = randomInt(10_000, 30_000);
    const server = createServer().listen(port, '127.0.0.1');
    const isFree = await once(server, 'listening').then(Boolean, () => false);
    await new Promise((closed) => server.close(closed));
    if (isFree) return String(port);
  }
}
