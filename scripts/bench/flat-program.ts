// A large C program with a flat profile, as real stacks have: many different functions, each called as often as the rest.

const FUNCTIONS = 190;
const STATEMENTS = 8;

/** It takes the place of a workload's source, and repeats as REPEAT says. */
export function flatProgram(): string {
  let seed = 2530;
  const below = (limit: number): number => ((seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) >>> 8) % limit;
  const byte = (): string => `bytes[${below(64)}]`;
  const word = (): string => `words[${below(32)}]`;
  const forms = [
    () => `sum += ${word()} ^ ${below(0x10000)}u;`,
    () => `${byte()} += (uint8_t)sum + ${below(256)};`,
    () => `bytes[sum & 63] ^= ${byte()};`,
    () => `${word()} = (sum << ${1 + below(3)}) - ${word()};`,
    () => `if (${byte()} > ${pick(8, 128, 248)}) sum ^= ${below(0x10000)}u; else ${byte()}++;`,
    () => `sum += mix(${byte()});`,
    () => `for (i = 0; i < ${2 + below(3)}; i++) sum += bytes[i + ${below(60)}];`,
  ];
  const pick = (...items: number[]): number => items[below(items.length)];
  const names = Array.from({ length: FUNCTIONS }, (_, index) => `step${index}`);
  const body = (): string => Array.from({ length: STATEMENTS }, () => forms[below(forms.length)]()).join('\n');
  return `#include "platform.h"
    static XDATA uint8_t bytes[64], i;
    static XDATA uint16_t words[32], sum;
    static uint8_t mix(uint8_t value) { return value * 7 + (value >> 3); }
    ${names.map((name) => `static void ${name}(void) {\n${body()}\n}`).join('\n')}
    static uint32_t run(void) {
      uint32_t round;
      for (round = 0; round < REPEAT; round++) { ${names.map((name) => `${name}();`).join('\n')} }
      return sum;
    }
    #include "harness.h"
  `;
}
