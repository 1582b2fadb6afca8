import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

/** Imports point one way: cli and library → stub → src → protocol. The two inner layers do no I/O and read no clock. */
function layer(name, outerLayers, { pure }) {
  const patterns = [
    { regex: `^(\\.\\./)+(${[...outerLayers, 'scripts', 'test'].join('|')})/`, message: 'Imports point one way.' },
  ];
  if (pure) patterns.push({ regex: '^[^.]', message: `${name}/ uses neither Node's modules nor packages.` });
  const forbiddenGlobals = ['process', 'console', 'Date', 'performance', 'setTimeout', 'setInterval', 'setImmediate'];
  return {
    files: [`${name}/**/*.ts`],
    rules: {
      'no-restricted-imports': ['error', { patterns }],
      ...(pure && {
        'no-restricted-globals': ['error', ...forbiddenGlobals],
        'no-restricted-properties': ['error', { object: 'Math', property: 'random' }],
      }),
    },
  };
}

export default defineConfig(
  { ignores: ['dist', 'src/cpu/generated'] },
  js.configs.recommended,
  tseslint.configs.strict,
  {
    files: ['{protocol,src,stub,cli,library,scripts}/**/*.ts'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: { '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }] },
  },
  layer('protocol', ['src', 'stub', 'cli', 'library'], { pure: true }),
  layer('src', ['stub', 'cli', 'library'], { pure: true }),
  layer('stub', ['cli', 'library'], { pure: false }),
  layer('cli', ['library'], { pure: false }),
  layer('library', ['cli'], { pure: false }),
);
