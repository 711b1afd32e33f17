type ResponseFields = Pick<Response, 'url' | 'type' | 'redirected' | 'status' | 'statusText'>;

/** A real Response, with the fields that its constructor cannot be told. */
export function fetchedResponse(body: ReadableStream | null, fields: ResponseFields): Response {
  const { status, statusText } = fields;
  // Servers send statuses, such as 999, that the constructor refuses.
  return withFields(new Response(body, { status: status >= 200 && status <= 599 ? status : 500, statusText }), fields);
}

function withFields(
  response: Response,
  { url, type, redirected, status }: Omit<ResponseFields, 'statusText'>,
): Response {
  return Object.defineProperties(response, {
    url: { value: url },
    redirected: { value: redirected },
    status: { value: status },
    type: { value: type },
    clone: { value: clone },
  });
}

function clone(this: Response): Response {
  return withFields(Response.prototype.clone.call(this), this);
}
