import { Code, type Transfer } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import { field, trustedField } from '../../wire/http/fields.js';
import { listMembers } from '../../wire/http/headers.js';
import { uploadOffset } from './conditions.js';
import { stateOf } from './state.js';
import type { RequestBuilder } from './request-builder.js';
import { type BodyPlan, RequestBody } from './request-body.js';
import type { Wire } from './wire.js';

const CHUNKED = trustedField('Transfer-Encoding', 'chunked');
const EXPECT = trustedField('Expect', '100-continue');
const FORM_TYPE = trustedField('Content-Type', 'application/x-www-form-urlencoded');
/** To send a smaller body in vain costs less than to wait for `100 Continue`. */
const EXPECT_ABOVE_BYTES = 1024 * 1024;

/** How a request frames and describes its body, given what the user's headers say. */
export class RequestContent implements BodyPlan {
  readonly size: number | undefined;
  readonly declaredSize: number | undefined;
  readonly chunked: boolean;
  readonly expectsContinue: boolean;
  /** Whether the user's headers give the server a wrong idea of where the body ends, or none. */
  readonly misframed: boolean;
  private readonly offset: number;
  private readonly multipart: boolean;

  constructor(
    private readonly transfer: Transfer,
    private readonly request: RequestBuilder,
    version: Wire['version'],
    private readonly probe: boolean,
  ) {
    const { upload } = transfer;
    const { user } = request;
    if (probe) user.forget('content-length', 'transfer-encoding');
    if (stateOf(transfer).expectRefused) user.forget('expect');

    this.offset = uploadOffset(transfer);
    if (probe || upload === undefined) this.size = 0;
    else this.size = upload.size === undefined ? undefined : upload.size - this.offset;
    const length = user.value('content-length');
    const stated = length !== undefined && /^\d+[ \t]*$/.test(length) ? Number(length) : undefined;
    this.chunked = version !== '2' && this.wantsChunks(stated, version);
    if (transfer.options.trailers !== undefined && version !== '2' && !this.chunked && !probe) {
      const header = user.overrides('transfer-encoding') ? 'Transfer-Encoding' : 'Content-Length';
      throw new TransferError(
        Code.UploadFailed,
        `trailers need chunks in HTTP/1, which the ${header} in headers rules out`,
      );
    }
    this.declaredSize = this.size === undefined && !this.chunked ? stated : undefined;
    const announced = user.overrides('content-length') ? stated : this.size;
    this.misframed = this.chunked
      ? length !== undefined
      : announced === undefined || announced !== (this.size ?? stated);

    if (user.overrides('expect'))
      this.expectsContinue = listMembers(user.value('expect') ?? '').includes('100-continue');
    else {
      const large = (this.size ?? Infinity) > EXPECT_ABOVE_BYTES;
      this.expectsContinue = large && version === '1.1' && !stateOf(transfer).expectRefused;
    }

    // The type of a multipart body already has the user's in it, with the boundary.
    this.multipart = /;\s*boundary=/i.test(upload?.contentType ?? '');
    if (this.multipart && user.value('content-type')) user.forget('content-type');
  }

  addCoding(): void {
    if (this.chunked) this.request.add(CHUNKED);
  }

  addDescription(): void {
    const { request, transfer } = this;
    if (!this.chunked && this.size !== undefined) request.add(trustedField('Content-Length', String(this.size)));
    const type = transfer.upload?.contentType;
    if (type === undefined) {
      if (request.kind === 'POST') request.add(FORM_TYPE);
    } else if (!(this.multipart && this.probe)) request.add(field('Content-Type', type));
    if (this.expectsContinue) request.add(EXPECT);
  }

  /** Rewinds now, so that a source that cannot go back fails before a head has promised its bytes. */
  open(): RequestBody | undefined {
    if (this.size === 0 && !this.chunked && this.transfer.options.trailers === undefined) return undefined;
    if (!this.probe) this.transfer.upload?.seek(this.offset);
    return new RequestBody(this.transfer, this);
  }

  private wantsChunks(stated: number | undefined, version: '1.0' | '1.1'): boolean {
    const { user } = this.request;
    if (user.overrides('transfer-encoding'))
      return listMembers(user.value('transfer-encoding') ?? '').includes('chunked');
    if (stated !== undefined || this.probe) return false;
    if (this.size !== undefined && this.transfer.options.trailers === undefined) return false;
    if (version === '1.1') return true;
    const what = this.size === undefined ? 'an upload of unknown size' : 'trailers';
    throw new TransferError(Code.UploadFailed, `HTTP/1.0 has no chunks, so it cannot carry ${what}`);
  }
}
