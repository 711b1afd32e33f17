/** A member of a SplayTree. It carries its own links, so the tree allocates nothing. */
export interface SplayNode {
  /** The key. It must not change while the node is in a tree. */
  time: number;
  /** Breaks ties, so no two nodes may have the same. */
  readonly id: number;
  left: this | undefined;
  right: this | undefined;
}

/** Deadlines in order. Splaying (Sleator and Tarjan, 1985) makes the usual case, near one end or the other, O(1). */
export class SplayTree<Node extends SplayNode> {
  size = 0;
  private root: Node | undefined = undefined;

  insert(node: Node): void {
    const root = this.root && splay(this.root, node.time, node.id);
    if (root && precedes(node.time, node.id, root)) {
      node.left = root.left;
      node.right = root;
      root.left = undefined;
    } else if (root) {
      node.right = root.right;
      node.left = root;
      root.right = undefined;
    }
    this.root = node;
    this.size++;
  }

  /** `node` must be in the tree. */
  remove(node: Node): void {
    const { left, right } = splay(this.root!, node.time, node.id);
    // All on the left precede the node, so splaying for it there brings up the last, which has no right child.
    this.root = left ? splay(left, node.time, node.id) : right;
    if (left) this.root!.right = right;
    node.left = node.right = undefined;
    this.size--;
  }

  earliest(): Node | undefined {
    return (this.root &&= splay(this.root, -Infinity, 0));
  }
}

function precedes(time: number, id: number, node: SplayNode): boolean {
  return time < node.time || (time === node.time && id < node.id);
}

function follows(time: number, id: number, node: SplayNode): boolean {
  return time > node.time || (time === node.time && id > node.id);
}

/** Brings the node with this key, or else one next to it, to the top, working downwards. Returns the new root. */
function splay<Node extends SplayNode>(node: Node, time: number, id: number): Node {
  // Nodes that were passed gather in two trees, each of which grows at the end nearest to the key.
  let before: Node | undefined, lastBefore: Node | undefined;
  let after: Node | undefined, firstAfter: Node | undefined;
  for (;;) {
    if (node.left && precedes(time, id, node)) {
      if (precedes(time, id, node.left)) node = rotateRight(node);
      if (!node.left) break;
      if (firstAfter) firstAfter.left = node;
      else after = node;
      firstAfter = node;
      node = node.left;
    } else if (node.right && follows(time, id, node)) {
      if (follows(time, id, node.right)) node = rotateLeft(node);
      if (!node.right) break;
      if (lastBefore) lastBefore.right = node;
      else before = node;
      lastBefore = node;
      node = node.right;
    } else break;
  }
  if (lastBefore) {
    lastBefore.right = node.left;
    node.left = before;
  }
  if (firstAfter) {
    firstAfter.left = node.right;
    node.right = after;
  }
  return node;
}

function rotateRight<Node extends SplayNode>(node: Node): Node {
  const child = node.left!;
  node.left = child.right;
  child.right = node;
  return child;
}

function rotateLeft<Node extends SplayNode>(node: Node): Node {
  const child = node.right!;
  node.right = child.left;
  child.left = node;
  return child;
}
