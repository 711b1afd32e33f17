type Facts = Pick<Response, 'url' | 'type' | 'redirected' | 'status' | 'statusText'>;

/** A real Response, with the facts that its constructor cannot be told. */
export function fetchedResponse(body: ReadableStream | null, facts: Facts): Response {
  const { status, statusText } = facts;
  // Servers send statuses, such as 999, that the constructor refuses.
  return describe(new Response(body, { status: status >= 200 && status <= 599 ? status : 500, statusText }), facts);
}

function describe(response: Response, { url, type, redirected, status }: Omit<Facts, 'statusText'>): Response {
  return Object.defineProperties(response, {
    url: { value: url },
    redirected: { value: redirected },
    status: { value: status },
    type: { value: type },
    clone: { value: clone },
  });
}

function clone(this: Response): Response {
  return describe(Response.prototype.clone.call(this), this);
}
