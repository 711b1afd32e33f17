const REPLACEMENT = 0xfffd;
const FIRST_SYLLABLE = 0xac00;
const LAST_SYLLABLE = 0xd7a3;

/** The character of each pair of bytes, or 0. */
let pairs: Uint16Array | undefined;

/** What browsers call EUC-KR is Windows' code page 949. Node's decoder lacks its 8,822 further Hangul syllables. */
export function decodeEucKr(bytes: Buffer): string {
  pairs ??= buildPairs();
  const units = Buffer.allocUnsafe(bytes.length * 2);
  let length = 0;
  for (let at = 0; at < bytes.length;) {
    let unit = bytes[at++];
    if (unit >= 0x80) {
      const isLead = unit > 0x80 && unit < 0xff && at < bytes.length;
      unit = (isLead && pairs[(unit << 8) | bytes[at]]) || REPLACEMENT;
      // An ASCII byte that does not complete a pair stands for itself.
      if (isLead && (unit !== REPLACEMENT || bytes[at] >= 0x80)) at++;
    }
    length = units.writeUInt16LE(unit, length);
  }
  return units.toString('utf16le', 0, length);
}

function buildPairs(): Uint16Array {
  const table = new Uint16Array(0x10000);
  const decoder = new TextDecoder('euc-kr');
  for (let lead = 0xa1; lead <= 0xfe; lead++) {
    for (let trail = 0xa1; trail <= 0xfe; trail++) {
      const text = decoder.decode(Uint8Array.of(lead, trail));
      if (/^[^\ue000-\uf8ff\ufffd]$/.test(text)) table[(lead << 8) | trail] = text.charCodeAt(0);
    }
  }
  table[0xa2e6] = '€'.charCodeAt(0);
  table[0xa2e7] = '®'.charCodeAt(0);
  addRemainingSyllables(table);
  return table;
}

/** The syllables that KS X 1001 leaves out fill the pairs that it leaves free, both in their order. */
function addRemainingSyllables(table: Uint16Array): void {
  const present = new Set(table);
  let syllable = FIRST_SYLLABLE;
  for (let lead = 0x81; ; lead++) {
    for (let trail = 0x41; trail <= (lead < 0xa1 ? 0xfe : 0xa0); trail++) {
      if (trail <= 0x80 && !/[a-z]/i.test(String.fromCharCode(trail))) continue;
      while (present.has(syllable)) syllable++;
      if (syllable > LAST_SYLLABLE) return;
      table[(lead << 8) | trail] = syllable++;
    }
  }
}
