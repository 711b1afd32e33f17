export type * from '../include-types/index.js';
export { Code, Poll, SOCKET_TIMEOUT, VERSION } from '../include-types/index.js';
export { Easy } from './api/easy.js';
export { Multi, transfer, type Done, type MultiOptions } from './api/multi.js';
export { supported } from './api/supported.js';
export { batch, type Batch, type BatchResult } from './batch/batch.js';
export { publicAddressesOnly } from './batch/public-addresses.js';
export { Mime } from './body/mime/mime.js';
export {
  asBytes,
  asJson,
  asText,
  discard,
  toFile,
  toStream,
  type SavedFile,
  type ToFileOptions,
  type ToStreamOptions,
} from './content/index.js';
export { TransferError } from './errors/transfer-error.js';
export { NodePlatform } from './platform/node/index.js';
export { Share } from './api/share.js';
export { Url, type UrlFormat, type UrlOptions, type UrlPart } from './url/url.js';
export { parseDate } from './wire/date.js';
