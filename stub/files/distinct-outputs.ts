import { resolve } from 'node:path';
import { InputError } from '../../protocol/input-error.js';
import { statusOf } from '../host/file-system.js';

/** The same for every name of a file. Undefined for a device such as /dev/null, which any number may share. */
function identityOf(path: string): string | undefined {
  const status = statusOf(path);
  if (status?.isCharacterDevice()) return undefined;
  return status ? `${status.dev} ${status.ino}` : resolve(path);
}

/** Returns a function that refuses an output if it is one of the inputs or an earlier output, by any name. */
export function distinctOutputs(inputs: readonly string[]): (output: string | undefined) => void {
  const taken = new Map(inputs.map((input) => [identityOf(input), input]));
  return (output) => {
    if (output === '') throw new InputError('a file name is empty');
    const identity = output && identityOf(output);
    if (output === undefined || identity === undefined) return;
    if (taken.has(identity)) throw InputError.inFile(output, `writing this would destroy ${taken.get(identity)}`);
    taken.set(identity, output);
  };
}
