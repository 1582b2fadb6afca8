// Runs the linter beside the tests, because alone it leaves all cores but one idle. Fails if either does.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import process from 'node:process';

const commands = ['npm run lint', 'npx vitest run'];
const endings = await Promise.all(
  commands.map((command) => once(spawn(command, { stdio: 'inherit', shell: true }), 'close')),
);
const failed = commands.filter((_, index) => endings[index][0] !== 0);
for (const command of failed) process.stderr.write(`${command} failed\n`);
process.exitCode = failed.length > 0 ? 1 : 0;
