// Random C programs that mean the same with a 16-bit and a 32-bit int. Every variable is initialised.

import fc from 'fast-check';

const TYPES = ['uint8_t', 'uint8_t', 'int8_t', 'uint16_t', 'uint16_t', 'int16_t', 'uint32_t'];

/** Higher seeds also give while loops, and assignments inside expressions. */
const LAST_PLAIN_SEED = 99;

export function randomProgram(seed, functionCount = 5) {
  const numbers = fc.sample(fc.noBias(fc.nat(0xffffff)), { seed, numRuns: 20_000 });
  const below = (limit) => numbers.pop() % limit;
  const pick = (items) => items[below(items.length)];
  const functions = [];
  let counter = 0;

  // Only the low bits of these operators' results are kept, and those do not depend on the width of int.
  function expression(scope, type, depth) {
    const variable = () => (type === 'uint32_t' ? '(uint32_t)' : '') + pick(scope).name;
    if (depth === 0) {
      const forms = [
        variable,
        variable,
        variable,
        () => String(below(100)),
        () => 'source',
        () => `table[${pick(scope).name} & 7]`,
      ];
      const leaf = pick(forms)();
      return type === 'uint32_t' && !leaf.startsWith('(') ? `(uint32_t)${leaf}` : leaf;
    }
    if (below(8) === 0) return `(${variable()} ${pick(['<<', '>>'])} ${1 + below(7)})`;
    return `(${expression(scope, type, depth - 1)} ${pick(['+', '+', '-', '*', '&', '|', '^'])} ${expression(scope, type, below(depth))})`;
  }

  const call = (scope, callee) =>
    `${callee.name}(${callee.parameters.map(({ type }) => expression(scope, type, below(2))).join(', ')})`;
  const value = (scope, type) =>
    functions.length > 0 && below(7) === 0 ? call(scope, pick(functions)) : expression(scope, type, below(3));
  const condition = (scope) =>
    pick([`${pick(scope).name} & ${1 << below(4)}`, `(uint8_t)${pick(scope).name} > ${below(200)}`]);

  function block(outer, depth, length) {
    const scope = [...outer];
    const lines = [];
    const inner = (more = []) => block([...scope, ...more], depth + 1, 1 + below(3)).lines.map((line) => `    ${line}`);
    for (let count = 0; count < length; count++) {
      const target = pick(scope.filter(({ isCounter }) => !isCounter));
      const [name, type] = [`v${counter++}`, pick(TYPES)];
      const kind = below(depth < 2 ? 15 : 10);
      if (seed > LAST_PLAIN_SEED && depth < 2 && below(5) === 0) {
        const body = () => inner([{ name, type: 'uint8_t', isCounter: true }]);
        const forms = [
          () => [`uint8_t ${name} = 2;`, `while (${name}--) {`, ...body(), '}'],
          () => [`uint8_t ${name} = 2;`, 'do {', ...body(), `} while (--${name});`],
          () => [`uint8_t ${name} = 0;`, `for (; ${name} < 2; ${name}++) {`, ...body(), '}'],
          () => [`if ((${target.name} = ${value(scope, target.type)}) & 2) {`, ...inner(), '}'],
          () => [`table[${target.name}++ & 7] = source;`],
          () => [`${target.name} ${pick(['<<=', '>>='])} ${1 + below(5)};`],
        ];
        lines.push(...pick(forms)());
      } else if (kind < 3) {
        lines.push(`${type} ${name} = ${value(scope, type)};`);
        scope.push({ name, type });
      } else if (kind < 5) lines.push(`${target.name} = ${value(scope, target.type)};`);
      else if (kind < 7) lines.push(`${target.name} ${pick(['+=', '-=', '^=', '|='])} ${value(scope, target.type)};`);
      else if (kind < 8) lines.push(`${target.name}${pick(['++', '--'])};`);
      else if (kind < 9) lines.push(`sink += ${expression(scope, 'uint16_t', below(3))};`);
      else if (kind < 10)
        lines.push(
          pick([
            `table[${pick(scope).name} & 7] = ${pick(scope).name};`,
            `if (${condition(scope)}) ${target.name} += 3;`,
          ]),
        );
      else if (kind < 12)
        lines.push(`if (${condition(scope)}) {`, ...inner(), ...(below(2) ? ['} else {', ...inner()] : []), '}');
      else if (kind < 14) {
        const counterType = pick(['uint8_t', 'uint16_t']);
        lines.push(`for (${counterType} ${name} = 0; ${name} < ${2 + below(2)}; ${name}++) {`);
        lines.push(...inner([{ name, type: counterType, isCounter: true }]), '}');
      } else {
        const cases = [0, 1, 2, 3].flatMap((number) => [`case ${number}: {`, ...inner(), '    break;', '}']);
        lines.push(`switch (${pick(scope).name} & 3) {`, ...cases, '}');
      }
    }
    return { lines, scope };
  }

  const source = [
    '#include <stdint.h>',
    'volatile uint16_t sink, result;',
    'volatile uint8_t source = 77;',
    'uint8_t table[8];',
  ];
  for (let index = 0; index < functionCount; index++) {
    const parameters = Array.from({ length: 1 + below(3) }, () => ({ name: `p${counter++}`, type: pick(TYPES) }));
    const fn = { name: `f${index}`, parameters };
    const returns = pick(TYPES);
    const { lines, scope } = block(parameters, 0, 3 + below(4));
    source.push(`${returns} ${fn.name}(${parameters.map(({ name, type }) => `${type} ${name}`).join(', ')})`, '{');
    source.push(...[...lines, `return ${expression(scope, returns, 2)};`].map((line) => `    ${line}`), '}');
    functions.push(fn);
  }
  const calls = functions.map(
    ({ name, parameters }) =>
      `    result = ${name}(${parameters.map(() => below(120)).join(', ')});\n    sink += result;`,
  );
  return [
    ...source,
    'void done(void) {}',
    'int main(void)',
    '{',
    ...calls,
    '    done();',
    '    return 0;',
    '}',
    '',
  ].join('\n');
}
