// Behind `make reference`.
import { writeFileSync } from 'node:fs';
import { referencePages } from './reference.js';
import { surface } from './surface.js';

writeFileSync('tests/house/public-api.txt', `${surface().join('\n')}\n`);
for (const [path, text] of Object.entries(await referencePages())) writeFileSync(path, text);
