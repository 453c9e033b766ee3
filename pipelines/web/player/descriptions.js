// A track's description, which is a Matroska or WAV file without packets.

import { numberOf, textOf } from "./fields.js";

const PARENTS = [0x18538067, 0x1654ae6b, 0xae, 0xe1]; // Segment, Tracks, TrackEntry and Audio
const [NAME, LANGUAGE, IS_DEFAULT, PRIVATE] = [0x536e, 0x22b59c, 0x88, 0x63a2];
const [RATE, OUTPUT_RATE] = [0xb5, 0x78b5];

/** @param {Uint8Array} description */
export function describe(description) {
  const found = isWav(description) ? new Map() : elementsOf(description);
  /** @type {(id: number) => Uint8Array} */
  const body = (id) => found.get(id) ?? new Uint8Array();
  return {
    name: textOf(body(NAME)),
    language: textOf(body(LANGUAGE)).replace(/^und$/, ""),
    isDefault: !found.has(IS_DEFAULT) || numberOf(body(IS_DEFAULT)) > 0,
    /** Samples a second, or 0. */
    rate: isWav(description)
      ? numberOf(description.slice(24, 28).reverse())
      : floatOf(body(OUTPUT_RATE)) || floatOf(body(RATE)),
    /** The codec's own set-up. */
    setup: body(PRIVATE),
  };
}

/** @param {Uint8Array} description */
export function isWav(description) {
  return textOf(description.subarray(0, 4)) === "RIFF";
}

/** The bodies of the track's elements, by ID. @param {Uint8Array} data */
function elementsOf(data) {
  /** @type {Map<number, Uint8Array>} */
  const found = new Map();
  let at = 0;
  // A field's leading zeros tell how many more bytes it has.
  const field = () => data.subarray(at, (at += Math.clz32(data[at]) - 23));
  while (at < data.length) {
    const [id, size] = [numberOf(field()), field().slice()];
    size[0] &= 0xff >> size.length;
    if (!PARENTS.includes(id)) found.set(id, data.subarray(at, (at += numberOf(size))));
  }
  return found;
}

/** @param {Uint8Array} data */
function floatOf(data) {
  const view = new DataView(data.slice().buffer);
  return data.length === 8 ? view.getFloat64(0) : data.length === 4 ? view.getFloat32(0) : 0;
}
