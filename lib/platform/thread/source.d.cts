declare const source: string;
export = source;
