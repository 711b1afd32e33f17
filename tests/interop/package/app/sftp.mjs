import { transfer } from 'hawser';

// Later, so that provided.mjs has its say first.
setImmediate(() =>
  transfer(JSON.parse(process.env.SITE).sftp, { ssh: { verify: false } }).catch(({ code, message }) =>
    console.log(code, message),
  ),
);
