import { build, type BuildOptions, type Metafile, type Plugin } from 'esbuild';

/** Each takes milliseconds to set itself up, and few runs call it. */
const LOADED_ON_USE = /^(?:chardet|fast-png)$/;

/** Gives their importers functions that load the package, which `require` leaves in the bundle. */
const loadOnUse: Plugin = {
  name: 'load-on-use',
  setup(bundler) {
    bundler.onResolve({ filter: LOADED_ON_USE, namespace: 'file' }, ({ path }) => ({ path, namespace: 'on-use' }));
    bundler.onLoad({ filter: /./, namespace: 'on-use' }, async ({ path }) => {
      const exported = Object.entries((await import(path)) as Record<string, unknown>);
      const names = exported.filter(([, value]) => typeof value === 'function').map(([name]) => name);
      const forward = (name: string): string =>
        `export const ${name} = (...all) => require('${path}').${name}(...all);`;
      return { contents: names.map(forward).join('\n'), resolveDir: '.' };
    });
  },
};

/** Makes one file of an entry and the packages that it uses, so that users install none of them. */
export async function bundle(entries: string | string[], options: BuildOptions): Promise<Metafile> {
  const { metafile } = await build({
    entryPoints: [entries].flat(),
    bundle: true,
    platform: 'node',
    target: 'node20',
    logLevel: 'warning',
    legalComments: 'none',
    plugins: [loadOnUse],
    ...options,
    metafile: true,
  });
  return metafile;
}
