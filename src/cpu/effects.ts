// What the instructions do, by the MCS-51 instruction set that SWRU191F §2.1 says the core follows.

import type { Effect, Emitter, Source } from './emitter.js';

export const nothing: Effect = () => '';

export const undefinedOpcode: Effect = (cpu) => cpu.warn('opcode 0xa5 is undefined: it is skipped');

function arithmetic(sign: '+' | '-', withCarry: boolean): Effect {
  return (cpu, a, operand) => `
    const right = ${operand.read};
    const left = ${a.read};
    const result = left ${sign} right ${withCarry ? `${sign} ${cpu.carry.read}` : ''};
    ${cpu.setArithmeticFlags('left ^ right ^ result')}
    ${a.write('result & 0xff')}`;
}

export const add = arithmetic('+', false);
export const addWithCarry = arithmetic('+', true);
export const subtractWithBorrow = arithmetic('-', true);

export function count(step: 1 | -1, mask = 0xff): Effect {
  return (_, place) => place.write(`(${place.readToModify} + ${step}) & ${mask}`);
}

export const multiply: Effect = (cpu) => `
  const product = ${cpu.a.read} * ${cpu.b.read};
  ${cpu.a.write('product & 0xff')}
  ${cpu.b.write('product >> 8')}
  ${cpu.carry.write('0')}
  ${cpu.setOverflow('(product + 0xff00) >> 16')}`;

// The result of dividing by zero is undefined; A and B stay as they were.
export const divide: Effect = (cpu) => `
  const dividend = ${cpu.a.read};
  const divisor = ${cpu.b.read};
  ${cpu.carry.write('0')}
  ${cpu.setOverflow('((divisor - 1) >> 8) & 1')}
  if (divisor !== 0) {
    ${cpu.a.write('(dividend / divisor) | 0')}
    ${cpu.b.write('dividend % divisor')}
  }`;

export const decimalAdjust: Effect = (cpu, a) => `
  let value = ${a.read};
  if ((value & 0x0f) > 9 || ${cpu.auxiliaryCarry} !== 0) value += 0x06;
  if (value > 0x9f || ${cpu.carry.read} !== 0) value += 0x60;
  ${cpu.carry.write(`${cpu.carry.read} | (value >> 8)`)}
  ${a.write('value & 0xff')}`;

export function logic(operator: '&' | '|' | '^'): Effect {
  return (_, target, operand) => `
    const right = ${operand.read};
    ${target.write(`${target.readToModify} ${operator} right`)}`;
}

export function assign(value: 0 | 1): Effect {
  return (_, place) => place.write(String(value));
}

export function complement(mask: 1 | 0xff): Effect {
  return (_, place) => place.write(`${place.readToModify} ^ ${mask}`);
}

export function rotateLeft(by: number): Effect {
  return (_, a) => a.write(`((${a.read} << ${by}) | (${a.read} >> ${8 - by})) & 0xff`);
}

export const rotateLeftThroughCarry: Effect = (cpu, a) => `
  const wide = (${a.read} << 1) | ${cpu.carry.read};
  ${cpu.carry.write('wide >> 8')}
  ${a.write('wide & 0xff')}`;

export const rotateRightThroughCarry: Effect = (cpu, a) => `
  const wide = ${a.read} | (${cpu.carry.read} << 8);
  ${cpu.carry.write('wide & 1')}
  ${a.write('wide >> 1')}`;

export const move: Effect = (_, target, source) => `
  const value = ${source.read};
  ${target.write('value')}`;

export const exchange: Effect = (_, a, other) => `
  const value = ${other.read};
  ${other.write(a.read)}
  ${a.write('value')}`;

export const exchangeDigit: Effect = (_, a, other) => `
  const value = ${other.read};
  ${other.write(`(value & 0xf0) | (${a.read} & 0x0f)`)}
  ${a.write(`(${a.read} & 0xf0) | (value & 0x0f)`)}`;

export const push: Effect = (cpu, source) => cpu.push(source.read);

export const pop: Effect = (cpu, target) => `
  ${cpu.pop('value')}
  ${target.write('value')}`;

export const jump: Effect = (cpu, target) => cpu.jump(target.read);

export const call: Effect = (cpu, target) => `
  ${cpu.push(`${cpu.pc} & 0xff`)}
  ${cpu.push(`${cpu.pc} >> 8`)}
  ${cpu.noteCall(target.read)}
  ${cpu.jump(target.read)}`;

export const returnFromCall: Effect = (cpu) => `
  ${cpu.pop('high')}
  ${cpu.pop('low')}
  ${cpu.jump('(high << 8) | low')}
  ${cpu.noteReturn()}`;

export const returnFromInterrupt: Effect = (cpu) => `
  ${returnFromCall(cpu)}
  ${cpu.endInterruptService()}`;

function jumpIf(cpu: Emitter, condition: Source, target: Source): Source {
  return `if (${condition}) { ${cpu.jump(target)} }`;
}

export function jumpOn(tested: 'a' | 'carry', comparison: '===' | '!=='): Effect {
  return (cpu, target) => jumpIf(cpu, `${cpu[tested].read} ${comparison} 0`, target.read);
}

export function jumpOnBit(comparison: '===' | '!=='): Effect {
  return (cpu, bit, target) => jumpIf(cpu, `${bit.read} ${comparison} 0`, target.read);
}

export const jumpAndClearBit: Effect = (cpu, bit, target) => `
  if (${bit.readToModify} !== 0) {
    ${bit.write('0')}
    ${cpu.jump(target.read)}
  }`;

export const compareAndJump: Effect = (cpu, left, right, target) => `
  const difference = ${left.read} - ${right.read};
  ${cpu.carry.write('(difference >> 8) & 1')}
  ${jumpIf(cpu, 'difference !== 0', target.read)}`;

export const decrementAndJump: Effect = (cpu, counter, target) => `
  const value = (${counter.readToModify} - 1) & 0xff;
  ${counter.write('value')}
  ${jumpIf(cpu, 'value !== 0', target.read)}`;
