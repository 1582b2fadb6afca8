import { type AddressInfo, createServer, type Server } from 'node:net';
import { InputError } from '../protocol/input-error.js';

export interface Endpoint {
  readonly host: string;
  /** 0 picks a free one. */
  readonly port: number;
}

export const MOST_CONNECTIONS = 64;

export const hostAndPort = ({ host, port }: Endpoint): string => `${host.includes(':') ? `[${host}]` : host}:${port}`;

function causeOf(error: NodeJS.ErrnoException, { host, port }: Endpoint): string {
  if (error.code === 'EADDRINUSE') return `port ${port} is already in use; choose another, or 0 for any free one`;
  if (error.code === 'EACCES') return `port ${port} needs privileges; choose one above 1023`;
  const isForeign = ['EADDRNOTAVAIL', 'ENOTFOUND', 'EAI_AGAIN'].includes(error.code ?? '');
  return isForeign ? `${host} is not an address of this machine` : error.message;
}

/** `name` is the server's flag. Resolves to `HOST:PORT` once it accepts. */
export function listen(server: Server, name: string, endpoint: Endpoint): Promise<string> {
  return new Promise((resolve, reject) => {
    server.on('error', (error) => {
      reject(new InputError(`${name}: cannot listen on ${hostAndPort(endpoint)}: ${causeOf(error, endpoint)}`));
    });
    server.listen(endpoint, () => {
      const { address, port } = server.address() as AddressInfo;
      resolve(hostAndPort({ host: address, port }));
    });
  });
}

export function isPortFree(endpoint: Endpoint): Promise<boolean> {
  return new Promise((resolve) => {
    const server = createServer().on('error', () => resolve(false));
    server.listen(endpoint, () => server.close(() => resolve(true)));
  });
}

/** Any web page can make a browser post to a loopback port, with a body of its choosing. */
export function isHttpRequest(firstBytes: string): boolean {
  return /^(?:GET|POST|HEAD|PUT|OPTIONS) \//.test(firstBytes);
}
