import { supported, transfer } from 'hawser';
import { createWorker, transferJob } from 'hawser/bullmq';

const site = JSON.parse(process.env.SITE);
const report = ({ code, message }) => console.log(code, message);

try {
  createWorker('queue', { worker: { connection: { path: 'no-such-socket' } } });
} catch (error) {
  report(error);
}
await transfer(site.sftp).catch(report);
console.log('sftp:', supported().protocols.includes('sftp'));
console.log('job:', JSON.stringify(transferJob({ url: site.plain })).includes(site.plain));
