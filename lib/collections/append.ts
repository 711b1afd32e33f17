/** Adds to a list, or starts one. Most hold one item, and a `push` to an empty array makes room for seventeen. */
export function append<Item>(list: Item[] | undefined, item: Item): Item[] {
  if (list === undefined) return [item];
  list.push(item);
  return list;
}
