import { NodePlatform } from 'hawser';
import { platformContract } from 'hawser/contract';
import { test } from 'uvu';
import * as assert from 'uvu/assert';

const cases = platformContract(new NodePlatform());
for (const { title, run } of cases) test(title, run);

const altered = (changes) => Object.assign(new NodePlatform(), changes);

test('an optional part has cases only if the platform has it', () => {
  const aboutTls = ({ title }) => title.startsWith('TLS');
  assert.ok(cases.some(aboutTls));
  assert.equal(
    platformContract(altered({ tls: undefined })).map(({ title }) => title),
    cases.filter((each) => !aboutTls(each)).map(({ title }) => title),
  );
});

test('a platform that breaks a rule fails its case', async () => {
  const callsAtOnce = altered({ setTimer: (_ms, callback) => (callback(), () => {}) });
  const { run } = platformContract(callsAtOnce).find(({ title }) => title.startsWith('timers fire'));
  assert.is((await run().catch((error) => error))?.code, 'ERR_ASSERTION');
  assert.throws(() => platformContract(NodePlatform), /needs a Platform/);
});

test.run();
