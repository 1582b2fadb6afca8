// Reads the words of a command line by the table of commands.

import yargs, { type Argv } from 'yargs';
import { statusOf } from '../host/file-system.js';
import manifest from '../package.json' with { type: 'json' };
import { InputError } from '../protocol/common/input-error.js';
import { asFlag } from '../src/sim/setting-error.js';
import { COMMANDS } from './command-table.js';
import type { Command } from './command.js';
import { PARSING, withCompilerFlagsApart } from './flags.js';
import { withValuesApart } from './s51-flags.js';

const isCommand = (word: string): boolean => Object.hasOwn(COMMANDS, word);

/** As yargs writes it: `<file>` is needed, and `[files..]` are any number. */
function usageOf(name: string, { operand = {} }: Command): string {
  const operands = Object.entries(operand).map(([word, { demandOption, array }]) => {
    const words = array ? `${word}..` : word;
    return demandOption ? `<${words}>` : `[${words}]`;
  });
  return [name, ...operands].join(' ');
}

function declare(parser: Argv, { operand = {}, flags = {}, examples }: Command): Argv {
  for (const [name, options] of Object.entries(operand)) parser.positional(name, options);
  return parser.options(flags).example(Object.entries(examples));
}

/** yargs takes no operand after `--`, so they move to where no flag can take them for its value. */
function withOperandsInLine(words: readonly string[]): string[] {
  const end = words.indexOf('--');
  if (end < 0) return [...words];
  const operands = words.slice(end + 1).map((word) => (word.startsWith('-') ? `./${word}` : word));
  const place = words.slice(0, end).findLastIndex((word) => !word.startsWith('-')) + 1;
  return words.slice(0, end).toSpliced(place, 0, ...operands);
}

/** yargs takes a last `help` for --help. */
const withHelpPassedOn = (words: readonly string[]): readonly string[] =>
  words.at(-1) === 'help' && !words.includes('--') ? words.toSpliced(-1, 0, '--') : words;

function adviceWithoutCommand([first = '']: readonly string[]): string {
  if (statusOf(first)?.isFile())
    return `did you mean: cc25emu ${/\.(?:ya?ml|json)$/i.test(first) ? 'net' : 'run'} ${first}`;
  const names = Object.keys(COMMANDS);
  return `the commands are ${names.slice(0, -1).join(', ')} and ${names.at(-1)}`;
}

function refusalOf(message: string, { operand = {}, flags = {}, passesTo }: Command, hasDashes: boolean): string {
  if (message.startsWith('Not enough non-option')) {
    const [[name, { describe }]] = Object.entries(operand);
    return `name the ${name}: ${describe}`;
  }
  const [, name, given, valid] = /Argument: (\S+), Given: (.*), Choices: (.*)/.exec(message) ?? [];
  if (valid) {
    const choices = valid.replaceAll('"', '').replaceAll(', ', ' and ');
    return `${name in operand ? name : asFlag(name)} ${given}: the choices are ${choices}`;
  }
  const isUnknown = message.startsWith('Unknown argument');
  const hint = passesTo ? `what is for ${passesTo} goes after --` : hasDashes && 'no flag counts after --';
  const choices = `the flags are ${['help', ...Object.keys(flags)].map(asFlag).join(' ')}`;
  return [message, ...(isUnknown && hint ? [hint] : []), choices].join('; ');
}

/** Returns a function that runs the command. For --help and --version, yargs prints and exits. */
export function readCommandLine(words: readonly string[]): () => Promise<number> {
  const name = words.find(isCommand);
  const chosen = name === undefined ? undefined : COMMANDS[name];
  const inLine = name === 'ctl' ? withHelpPassedOn(words) : chosen?.passesTo ? words : withOperandsInLine(words);
  const parser = yargs(withValuesApart(withCompilerFlagsApart(inLine)))
    .scriptName('cc25emu')
    .usage(`$0 COMMAND\n\n${manifest.description}.`)
    .epilogue("cc25emu COMMAND --help lists that command's flags.")
    .parserConfiguration({ ...PARSING, 'populate--': true })
    .demandCommand(1, 'name a command')
    .strict()
    .showHelpOnFail(false)
    .locale('en')
    .version(manifest.version)
    .alias('help', 'h')
    .wrap(null)
    .fail((message: string) => {
      if (chosen) throw new InputError(refusalOf(message, chosen, words.includes('--')));
      throw new InputError(`${message}; ${adviceWithoutCommand(words)}`);
    });
  for (const [each, command] of Object.entries(COMMANDS)) {
    parser.command(usageOf(each, command), command.summary, (inner) => declare(inner, command));
    parser.example(Object.entries(command.examples).slice(0, 1));
  }
  const { '--': passedOn = [], ...given } = parser.parseSync();
  return () => COMMANDS[given._[0]].run(given as never, passedOn as string[]);
}
