import { createHttpClient } from 'hawser/crawlee';
import { createDispatcher } from 'hawser/dispatcher';

const url = `${JSON.parse(process.env.SITE).plain}/gzip`;
Promise.all([
  createHttpClient()
    .sendRequest({ url })
    .then(({ body }) => body),
  fetch(url, { dispatcher: createDispatcher() }).then((response) => response.text()),
]).then((bodies) => console.log(JSON.stringify(bodies)));
