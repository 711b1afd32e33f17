// CommonJS for the reason in lib/packages/dependencies.cts. It stands apart so that only a bundle of this entry holds BullMQ.
export = (): unknown => require('bullmq');
