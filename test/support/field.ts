// Other people's firmware and tools, from the folder that CC25EMU_FIELD_DIR names. None of it is part of the project.

import { readdirSync } from 'node:fs';

export const folder = process.env.CC25EMU_FIELD_DIR;
const files = folder ? readdirSync(folder, { recursive: true }).filter((name) => !name.includes('__MACOSX')) : [];

export const matching = (pattern) => files.filter((name) => pattern.test(name));
