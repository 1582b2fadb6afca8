// The fast loop, as AssemblyScript: one switch, with A and the flags in local variables. It leaves, having changed
// nothing, at an instruction that is not decoded yet or that a peripheral must hear of, and at a site that is translated.

import { ARENA, SAMPLE_COUNT, SITES_PER_MODE } from '../../src/core/arena.js';
import { BANK_SIZE } from '../../src/core/banks.js';
import type { Source } from '../../src/cpu/emitter.js';
import { ENGINE_CONSTANTS } from '../../src/cpu/engine-setting.js';
import { FUEL_PER_CYCLE, fuelOf, INSTRUCTIONS_DONE } from '../../src/cpu/fuel.js';
import {
  alwaysNeedsBus,
  DISPATCH_MASK,
  type Handler,
  HANDLER_MASK,
  HANDLERS,
  MAX_FETCH_WAIT,
  NEEDS_BUS,
  WAIT_SHIFT,
} from '../../src/cpu/instruction-word.js';
import { Exit } from '../../src/cpu/sites.js';
import {
  afterRegisterWrite,
  codeBank,
  FastEmitter,
  LOAD_MODE,
  LOAD_STATE,
  mayNameRegister,
  memory,
  STORE_STATE,
  VIEW,
} from './fast-emitter.js';

const FETCH = 'word = load<i32>(view + (pc << 2));';
/** As `waitOf` does, in fuel. */
const WAIT_OF_WORD = `((word >> ${WAIT_SHIFT - Math.log2(FUEL_PER_CYCLE)}) & ${MAX_FETCH_WAIT * FUEL_PER_CYCLE})`;

function emitInstruction(handler: Handler, emitter = new FastEmitter()): Source {
  return `{
    // ${handler.name}
    ${emitter.emit(handler)}
    fuel -= ${fuelOf(handler.form.cycles)} + ${WAIT_OF_WORD} + wait;
  }`;
}

function emitCase(handler: Handler): Source {
  return `case ${handler.id}: {
    ${emitInstruction(handler)}
    if (hasJumped) break;
    continue;
  }`;
}

const site = memory('i32', 'site << 2', ARENA.sites);
const [storedPc, samplesTaken, leastFuel, translated, exit] = [
  ARENA.pc,
  ARENA.samplesTaken,
  ARENA.leastFuel,
  ARENA.translated,
  ARENA.exit,
].map((address) => memory('i32', 0, address));
const constantOf = (name: (typeof ENGINE_CONSTANTS)[number]): Source =>
  memory('i32', 0, ARENA.constants + 4 * ENGINE_CONSTANTS.indexOf(name)).read;

/** As `siteNumber` does. */
const SITE = `((bank >> 2) | (dptrSelect >> 1)) * ${SITES_PER_MODE} + pc + (pc >> 15) * ${codeBank.read} * ${BANK_SIZE}`;

const LAND = `{
  const site = ${SITE};
  const landings = ${site.read};
  const last = ${memory('i32', 0, ARENA.lastLanding).read};
  if (landings < 0) {
    if (fuel >= ${leastFuel.read}) { exit = ${Exit.landed}; break; }
  } else if (landings < last) {
    ${site.write('landings + 1')}
  } else {
    ${site.write('0')}
    ${memory('i32', `(${samplesTaken.read} & ${SAMPLE_COUNT - 1}) << 2`, ARENA.samples).write('site')}
    ${samplesTaken.write(`${samplesTaken.read} + 1`)}
  }
}`;

/** Declares the variables, from the arena. */
function prologue(isInstrumented: boolean): Source {
  const constants = ENGINE_CONSTANTS.map((each) => {
    const isLeftOut = !isInstrumented && (each === 'isGuarded' || each === 'isCounting');
    return `${each} = ${isLeftOut ? 'false' : constantOf(each)}`;
  });
  return `const ${constants.join()};
    let pc = ${storedPc.read}, a = 0, bank = 0, dptrSelect = 0, carry = 0, carries = 0;
    ${LOAD_STATE}`;
}

/**
 * For an instruction that names an SFR. It returns the fuel left, which is the same if it needs the bus step. The arena's
 * `exit` then tells whether it has come to a site.
 */
function emitRegisterFunction(handler: Handler): Source {
  return `export function onRegister${handler.id}(word: i32, fuel: i32): i32 {
    ${prologue(true)}
    let hasJumped = 0, written = -1, previous = 0;
    do {
      ${emitInstruction(handler, new FastEmitter(true))}
      ${afterRegisterWrite()}
      ${storedPc.write('pc')}
      ${exit.write('hasJumped')}
      ${STORE_STATE}
    } while (false);
    return fuel;
  }`;
}

/** As cases of the loop, they would triple V8's time and memory for it. Most firmware uses few, and V8 compiles only those. */
function emitRegisterFunctions(): Source {
  const handlers = HANDLERS.filter(mayNameRegister);
  return `${handlers.map(emitRegisterFunction).join('\n')}
    export function onRegister(word: i32, fuel: i32): i32 {
      switch (word & ${HANDLER_MASK}) {
        ${handlers.map(({ id }) => `case ${id}: return onRegister${id}(word, fuel);`).join('\n')}
      }
      return fuel;
    }`;
}

/** With `hasJumped` set, the loop begins by landing. */
function emitLoop(name: string, isInstrumented: boolean): Source {
  const cases = HANDLERS.filter(({ form }) => !alwaysNeedsBus(form)).map(emitCase);
  return `
    export function ${name}(fuel: i32, hasJumped: i32): i32 {
      ${prologue(isInstrumented)}
      let view = ${VIEW}, exit = ${Exit.stuck}, word = 0;
      do {
        if (hasJumped) ${LAND}
        while (true) {
          hasJumped = 0;
          if (fuel < ${FUEL_PER_CYCLE}) break;
          ${FETCH}
          switch (word & ${DISPATCH_MASK}) {
            ${cases.join('\n')}
          }
          break;
        }
        if (hasJumped) continue;
        ${storedPc.write('pc')}
        ${STORE_STATE}
        const left = fuel >= ${FUEL_PER_CYCLE} && (word & ${NEEDS_BUS}) ? onRegister(word, fuel) : fuel;
        if (left === fuel) break;
        fuel = left;
        pc = ${storedPc.read};
        hasJumped = ${exit.read};
        view = ${VIEW};
        ${LOAD_STATE}
      } while (true);
      ${storedPc.write('pc')}
      ${exit.write('exit')}
      ${STORE_STATE}
      return fuel;
    }`;
}

/**
 * Takes turns between the loop and the translations, which costs far less here than in JavaScript. Besides where either is
 * stuck, it returns at a site when there are samples for the translator.
 */
const RUN = `
  export function run(fuel: i32, hasJumped: i32): i32 {
    const isInstrumented = ${constantOf('isGuarded')} | ${constantOf('isCounting')};
    while (true) {
      if (hasJumped && fuel >= ${leastFuel.read}) {
        const pc = ${storedPc.read};
        let bank = 0, dptrSelect = 0;
        ${LOAD_MODE}
        const site = ${SITE};
        if (${site.read} < 0) {
          const before = fuel & ${INSTRUCTIONS_DONE};
          fuel = call_indirect<i32>(0, ${site.read}, fuel);
          ${translated.write(`${translated.read} + (fuel & ${INSTRUCTIONS_DONE}) - before`)}
          if (${exit.read} === ${Exit.stuck}) return fuel;
          if (fuel < ${memory('i32', 0, ARENA.spareFuel).read}) { ${exit.write(String(Exit.paused))} return fuel; }
          hasJumped = <i32>(${exit.read} === ${Exit.landed});
        }
      }
      fuel = isInstrumented ? instrumentedLoop(fuel, hasJumped) : loop(fuel, hasJumped);
      if (${exit.read} === ${Exit.stuck} || ${samplesTaken.read}) return fuel;
      hasJumped = 1;
    }
  }`;

/** Every function is exported, so that AssemblyScript inlines none. */
export function emitFastLoop(): Source {
  return `
    @external("env", "accessBus") declare function accessBus(cell: i32, written: i32, pc: i32, fuel: i32): i32;
    @inline function increment(counter: i32): void {
      store<f64>(counter, load<f64>(counter) + 1);
    }
    ${emitRegisterFunctions()}
    ${emitLoop('loop', false)}
    ${emitLoop('instrumentedLoop', true)}
    ${RUN}`;
}
