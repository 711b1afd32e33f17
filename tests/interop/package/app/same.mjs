import assert from 'node:assert';
import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);
for (const entry of Object.keys(require('hawser/package.json').exports).filter((name) => !name.endsWith('.json'))) {
  const name = entry.replace('.', 'hawser');
  assert.deepStrictEqual({ ...(await import(name)) }, require(name));
}
