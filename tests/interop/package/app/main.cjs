const hawser = require('hawser');

const early = Object.keys(require.cache).filter((path) => /node_modules.(?!hawser)|charsets/.test(path));
if (early.length > 0) throw new Error(`loaded ahead of their use: ${early}`);

const all = { ...hawser, ...require('hawser/thread') };
require('./transfers.cjs')(all).then((results) => console.log('RESULTS', JSON.stringify(results)));
