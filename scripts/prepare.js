// Builds a clone that has no build yet. npm runs this when it installs from a git URL, before it packs the clone.
import { execSync } from 'node:child_process';
import { existsSync, lstatSync, mkdirSync, readdirSync, realpathSync, renameSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import process from 'node:process';

/**
 * `npm install -g GIT-URL` passes -g on to the npm that is to install the clone's tools. That one moves the folder
 * being installed aside, and puts a link to the temporary clone there, which would be left dangling.
 */
function undoLinkToClone() {
  const { _PACOTE_NO_PREPARE_: gitUrls, npm_config_global_prefix: prefix, npm_package_name: name } = process.env;
  if (!gitUrls || !prefix) return;
  const packages = join(prefix, process.platform === 'win32' ? '' : 'lib', 'node_modules');
  const link = join(packages, name);
  if (!existsSync(link) || !lstatSync(link).isSymbolicLink() || realpathSync(link) !== realpathSync('.')) return;
  unlinkSync(link);
  const movedAside = readdirSync(packages).find((folder) => new RegExp(`^\\.${name}-\\w{8}$`).test(folder));
  if (movedAside) renameSync(join(packages, movedAside), link);
  else mkdirSync(link);
}

const run = (command) => execSync(command, { stdio: ['ignore', 2, 2] });

undoLinkToClone();
if (!existsSync('dist/THIRD-PARTY-LICENSES.txt')) {
  if (!existsSync('node_modules/tsx')) run('node scripts/set-up.js');
  run('npm run --silent --global=false build');
}
