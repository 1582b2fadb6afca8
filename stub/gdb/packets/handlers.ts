import type { CommandFields, CommandName } from '../../../protocol/rsp/commands.js';

/** One packet, several, or none for now. */
export type Reply = string | readonly string[] | undefined;

export type Handlers<Names extends CommandName = CommandName> = {
  readonly [Name in Names]: (command: CommandFields[Name]) => Reply;
};
