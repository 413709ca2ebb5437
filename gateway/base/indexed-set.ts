export interface Member {
  /** Its index in the set, or -1 when it is in none. */
  place: number;
}

/**
 * A set for members that come and go with each connection or request. A `Set` would keep the tables that it has
 * outgrown, and all that was in them, alive until a full collection.
 */
export class IndexedSet<T extends Member> {
  readonly #members: T[] = [];

  get size(): number {
    return this.#members.length;
  }

  add(member: T): void {
    member.place = this.#members.push(member) - 1;
  }

  remove(member: T): void {
    if (member.place < 0) return;
    const last = this.#members.pop() as T;
    if (last !== member) {
      this.#members[member.place] = last;
      last.place = member.place;
    }
    member.place = -1;
  }

  /** A copy, so members may leave while it is gone through. */
  list(): T[] {
    return this.#members.slice();
  }
}
