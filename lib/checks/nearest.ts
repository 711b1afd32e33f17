/** The candidate that a misspelt word most likely stands for. */
export function nearest(word: string, candidates: Iterable<string>): string | undefined {
  const wanted = word.toLowerCase();
  let best: string | undefined;
  let bestCost = Infinity;
  for (const candidate of candidates) {
    const offered = candidate.toLowerCase();
    const distance = editDistance(wanted, offered);
    // A word that is cut short, or has something added, is nearer than its distance says.
    const cost = offered.includes(wanted) || wanted.startsWith(offered) ? distance / 4 : distance;
    if (cost < bestCost) [best, bestCost] = [candidate, cost];
  }
  return best;
}

function editDistance(from: string, to: string): number {
  let above = Array.from({ length: to.length + 1 }, (_, column) => column);
  for (let line = 0; line < from.length; line++) {
    const row = [line + 1];
    for (let column = 0; column < to.length; column++) {
      const replace = above[column] + (from[line] === to[column] ? 0 : 1);
      row.push(Math.min(replace, above[column + 1] + 1, row[column] + 1));
    }
    above = row;
  }
  return above[to.length];
}
