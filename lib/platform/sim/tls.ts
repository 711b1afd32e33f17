import { Code, type TlsInfo, type TlsRequest } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import type { SimTlsOptions } from './options.js';

/** How a handshake turns out for the client. */
export type HandshakeResult = { info: TlsInfo; session: SimTlsSession } | { error: TransferError };

class SimTlsSession {
  constructor(readonly serverIp: string) {}
}

export function failedHandshake(reason: string, code: Code = Code.SslConnectError): HandshakeResult {
  return { error: new TransferError(code, `the TLS handshake failed: ${reason}`) };
}

/** Decides what a real handshake between these two would decide, with no cryptography. */
export function negotiate(hello: TlsRequest, server: SimTlsOptions, serverIp: string): HandshakeResult {
  if (server.refuse) return failedHandshake('the server refused it');
  if (hello.options.verify !== false) {
    if (server.trusted === false) return failedHandshake('the certificate is not trusted', Code.PeerFailedVerification);
    const name = hello.options.verifyName ?? hello.host;
    if (server.names && !server.names.includes(name)) {
      return failedHandshake(`the certificate is not for ${name}`, Code.PeerFailedVerification);
    }
  }
  if (hello.options.pinnedPublicKey !== undefined) {
    return failedHandshake('a simulated server has no public key to pin', Code.SslPinnedPublicKeyMismatch);
  }
  const info: TlsInfo = {
    version: `TLSv${hello.options.maxVersion ?? '1.3'}`,
    cipher: 'SIMULATED',
    alpn: server.alpn?.find((name) => hello.alpn?.includes(name)),
    resumed: server.resume !== false && hello.session instanceof SimTlsSession && hello.session.serverIp === serverIp,
    certificates: [],
  };
  return { info, session: new SimTlsSession(serverIp) };
}
