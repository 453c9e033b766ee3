// Bytes that are still arriving. Each can be read as soon as it is there.

import { countWhile } from "./times.js";

/** @typedef {Uint8Array<ArrayBuffer>} Data */

export class Incoming {
  /** How many have arrived. */
  count = 0;
  /** @type {{start: number, data: Data}[]} */
  #parts = [];
  #isWhole = false;
  /** @type {Promise<void> | undefined} Those who wait together fail together. */
  #receiving;
  #next;

  /**
   * @param {"download" | "live"} access
   * @param {number} size Infinity if it is not known.
   * @param {() => Promise<Data | undefined>} next Gives some more, or nothing at the end.
   */
  constructor(access, size, next) {
    this.access = access;
    this.size = size;
    this.#next = next;
  }

  /** Fewer bytes only at the end. @param {number} offset @param {number} length */
  async read(offset, length) {
    const end = Math.min(offset + length, this.size);
    while (this.count < end && !this.#isWhole) {
      await (this.#receiving ??= this.#receive().finally(() => (this.#receiving = undefined)));
    }
    const parts = this.#parts
      .slice(this.#indexAt(offset), this.#indexAt(end - 1) + 1)
      .map(({ start, data }) => data.subarray(Math.max(offset - start, 0), end - start));
    return parts.length === 1 ? parts[0] : joined(parts);
  }

  /** Nothing before this offset will be read again. @param {number} offset */
  forget(offset) {
    this.#parts.splice(0, this.#indexAt(offset));
  }

  async #receive() {
    const data = await this.#next();
    if (data) this.#parts.push({ start: this.count, data });
    this.count += data?.length ?? 0;
    this.#isWhole = !data;
  }

  /** @param {number} offset */
  #indexAt(offset) {
    return Math.max(countWhile(this.#parts, ({ start }) => start <= offset) - 1, 0);
  }
}

/** @param {ArrayLike<number>[]} parts */
export function joined(parts) {
  const whole = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  parts.reduce((offset, part) => (whole.set(part, offset), offset + part.length), 0);
  return whole;
}
