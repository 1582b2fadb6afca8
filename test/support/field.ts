// Other people's firmware and tools, from the folder that CC25EMU_FIELD_DIR names. None of it is part of the project.

import { readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';

export const folder = process.env.CC25EMU_FIELD_DIR && resolve(process.env.CC25EMU_FIELD_DIR);

/** For Zigbee2MQTT and its library. */
export const NODE_22 =
  process.env.CC25EMU_NODE22 ?? (parseInt(process.versions.node) >= 22 ? process.execPath : undefined);

const isLeftOut = (name) => /(^|\/)(__MACOSX|node_modules)\//.test(name);
const files = folder ? readdirSync(folder, { recursive: true }).filter((name) => !isLeftOut(name)) : [];

export const matching = (pattern) => files.filter((name) => pattern.test(name)).sort();

/** The whole path of the first match, if there is one. */
export const pathOf = (pattern) => matching(pattern).map((name) => join(folder, name))[0];
