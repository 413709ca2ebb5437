/** Pairs the questions that one process has asked another with their answers. */
export class Questions<Answer> {
  readonly #open = new Map<number, (answer: Answer) => void>();
  #lastId = 0;

  ask(send: (id: number) => void): Promise<Answer> {
    const id = ++this.#lastId;
    return new Promise((resolve) => {
      this.#open.set(id, resolve);
      send(id);
    });
  }

  /** Does nothing for one that has been answered. */
  answer(id: number, answer: Answer): void {
    this.#open.get(id)?.(answer);
    this.#open.delete(id);
  }
}
