/**
 * A set for things that come and go with every call. A `Set` or `Map` in their place leaves a chain of outgrown tables
 * that keeps each of them alive until the next full garbage collection, and so makes every small collection slow.
 */
export class Roster<Item> implements Iterable<Item> {
  private readonly items: Item[] = [];

  get size(): number {
    return this.items.length;
  }

  has(item: Item): boolean {
    return this.items.includes(item);
  }

  add(item: Item): void {
    this.items.push(item);
  }

  /** The last item takes its place. */
  delete(item: Item): void {
    const index = this.items.indexOf(item);
    if (index === -1) return;
    this.items[index] = this.items.at(-1) as Item;
    this.items.pop();
  }

  /** Over the items of this moment, so that they may leave meanwhile. */
  [Symbol.iterator](): Iterator<Item> {
    return this.items.slice().values();
  }
}
