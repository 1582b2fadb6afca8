const fromHex = (text) => Buffer.from(text, 'hex').toString('latin1');

/** How Chromium 156 begins each kind of connection that a page can ask for. `body` stands for the page's own bytes. */
export function browserRequests(body) {
  const http = (line) => `${line} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: ${body.length}\r\n\r\n${body}`;
  return {
    form: http('POST /'),
    image: http('GET /;kill;$k'),
    preflight: http(`OPTIONS /${'a'.repeat(100_000)}`),
    // Only after DNS rebinding, which makes our port the page's own origin.
    'method of its own': http('$k#6b /'),
    'long method': http(`$k#6b${'a'.repeat(100_000)} /`),
    https: fromHex('16030107c6010007c20303c2d197723c') + body,
    turn: fromHex('000300082112a44250486b42724e5036664d65610019000411000000') + body,
    'TCP candidate': fromHex('0064000100502112a4427033754c6d54767a6574447300060009') + body,
    'ssltcp candidate': fromHex('8046010301002d00000010010080') + body,
  };
}
