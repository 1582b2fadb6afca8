// Other people's firmware and tools, from the folder that CC25EMU_FIELD_DIR names. None of it is part of the project.

import { readdirSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';

export const folder = process.env.CC25EMU_FIELD_DIR && resolve(process.env.CC25EMU_FIELD_DIR);

/** For Zigbee2MQTT and its library. */
export const NODE_22 =
  process.env.CC25EMU_NODE22 ?? (parseInt(process.versions.node) >= 22 ? process.execPath : undefined);

const isLeftOut = (name) => /(^|\/)(__MACOSX|node_modules)\//.test(name);
const isFile = (name) => statSync(join(folder, name), { throwIfNoEntry: false })?.isFile();
const files = folder ? readdirSync(folder, { recursive: true }).filter((name) => !isLeftOut(name) && isFile(name)) : [];

/** All but one warning, which is true: Contiki sets ATEST before TR0, against SWRU191F §12.2.1. */
export const unexpected = (lines: string[]) =>
  lines.filter((line) => line && !line.includes('ATEST is on without TR0'));

export const matching = (pattern) => files.filter((name) => pattern.test(name)).sort();

/** The whole path of the first match, if there is one. */
export const pathOf = (pattern) => matching(pattern).map((name) => join(folder, name))[0];
