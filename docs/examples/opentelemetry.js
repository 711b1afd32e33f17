// Makes an OpenTelemetry client span of each transfer. Import it once, after the SDK is set up.
import { subscribe } from 'node:diagnostics_channel';
import { context, propagation, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';

const tracer = trace.getTracer('hawser');
const spans = new WeakMap();
const headerSetter = { set: (transfer, name, value) => transfer.setHeader(name, value) };

// This runs inside the call that asks for the transfer, so the span that is active there becomes the parent.
subscribe('hawser:transfer:start', ({ transfer }) => {
  const { url, method } = transfer;
  const host = URL.canParse(url) ? new URL(url).hostname : undefined;
  const attributes = { 'url.full': url, 'http.request.method': method, 'server.address': host };
  const span = tracer.startSpan(method ?? 'transfer', { kind: SpanKind.CLIENT, attributes });
  spans.set(transfer, span);
  propagation.inject(trace.setSpan(context.active(), span), transfer, headerSetter);
});

subscribe('hawser:transfer:response', ({ transfer }) => spans.get(transfer)?.addEvent('response'));

subscribe('hawser:transfer:end', ({ transfer, response, error }) => {
  const span = spans.get(transfer);
  if (!span) return;
  const { status, httpVersion, info } = response;
  span.setAttributes({ 'network.peer.address': info.remoteAddress, 'network.peer.port': info.remotePort });
  if (httpVersion) span.setAttributes({ 'http.response.status_code': status, 'network.protocol.version': httpVersion });
  if (error || (httpVersion && status >= 400)) {
    span.setAttribute('error.type', error ? `hawser.${error.code}` : String(status));
    span.setStatus({ code: SpanStatusCode.ERROR, message: error?.message });
  }
  span.end();
});
