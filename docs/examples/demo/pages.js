/** The body of page number `n`. Each differs, so a body that reaches the wrong transfer shows. */
export const page = (n) => `page ${n} `.repeat(100);
