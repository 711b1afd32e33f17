export { transferJob, type JobRequest, type StoredRequest, type StoredResponse } from './format.js';
export { createWorker, type TransferWorkerOptions } from './worker.js';
