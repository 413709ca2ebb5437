/** A value that is costly to work out, kept for as long as its inputs are the same objects. */
export class Memo<T> {
  #last: { readonly inputs: readonly unknown[]; readonly value: T } | undefined;

  of(inputs: readonly unknown[], compute: () => T): T {
    if (!this.#last?.inputs.every((input, index) => input === inputs[index])) this.#last = { inputs, value: compute() };
    return this.#last.value;
  }
}
