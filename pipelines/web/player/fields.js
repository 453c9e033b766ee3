// The container's field types. See docs/format/container.md.

import { DamageError } from "./decoder.js";

const LONGEST_NUMBER = 9;
const utf8 = new TextDecoder();

export class Fields {
  position = 0;

  /** @param {import("./incoming.js").Data} data */
  constructor(data) {
    this.data = data;
  }

  get remaining() {
    return this.data.length - this.position;
  }

  /** @param {number} count */
  take(count) {
    if (count > this.remaining) throw new DamageError("a field is cut short");
    return this.data.subarray(this.position, (this.position += count));
  }

  byte() {
    return this.take(1)[0];
  }

  unsigned() {
    for (let value = 0, place = 0; place < LONGEST_NUMBER; place++) {
      const byte = this.byte();
      value += (byte & 127) * 128 ** place;
      if (byte < 128) return value;
    }
    throw new DamageError("a number is too long");
  }

  signed() {
    const value = this.unsigned();
    return value % 2 ? -(value + 1) / 2 : value / 2;
  }

  blob() {
    return this.take(this.unsigned());
  }

  text() {
    return textOf(this.blob());
  }

  /** @returns {[number, number]} */
  ratio() {
    const [above, below] = [this.unsigned(), this.unsigned()];
    if (!above || !below) throw new DamageError("a ratio is not valid");
    return [above, below];
  }

  quotient() {
    const [above, below] = this.ratio();
    return above / below;
  }

  rest() {
    return this.take(this.remaining);
  }
}

/** @param {Uint8Array} data */
export function textOf(data) {
  return utf8.decode(data);
}

/** Most significant byte first. @param {Uint8Array} data */
export function numberOf(data) {
  return data.reduce((value, byte) => value * 256 + byte, 0);
}
