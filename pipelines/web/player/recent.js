// Measurements of the last seconds.

/** The page's clock, in seconds. */
export function now() {
  return performance.now() / 1000;
}

export class Recent {
  /** @type {{time: number, value: number}[]} */
  #notes = [];
  #seconds;

  /** @param {number} seconds How long a value counts, once there is a newer one. */
  constructor(seconds) {
    this.#seconds = seconds;
  }

  /** @param {number} value */
  add(value) {
    const time = now();
    this.#notes = this.#notes.filter((note) => note.time > time - this.#seconds);
    this.#notes.push({ time, value });
  }

  /** NaN while there is no value. @param {number} percent */
  percentile(percent) {
    const values = this.#notes.map(({ value }) => value).sort((a, b) => a - b);
    return values[Math.round(((values.length - 1) * percent) / 100)] ?? NaN;
  }

  /** How fast the values grow, in a second. */
  get slope() {
    const [first, last] = [this.#notes[0], this.#notes.at(-1)];
    return last ? (last.value - first.value) / (last.time - first.time) : NaN;
  }
}
