// The heavy work, off the page's thread. One such worker decodes, and another converts to RGB.

import { toRgba } from "./colour.js";
import { Decoder, compileDecoder } from "./decoder.js";

/** @import { Format } from "./header.js" */

/** @type {WebAssembly.Module} */
let module;
/** @type {Decoder} */
let decoder;
let openedFor = "";

const DIGITS =
  "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz!#$%&()*+-;<=>?@^_`{|}~";

/**
 * Five digits are four bytes, as Python's `b85encode` writes them: 6% less than base64.
 * @param {string} text
 */
function fromBase85(text) {
  const groups = Math.ceil(text.length / 5);
  const view = new DataView(new ArrayBuffer(4 * groups));
  for (let group = 0; group < groups; group++) {
    let value = 0;
    for (let i = 0; i < 5; i++) value = 85 * value + DIGITS.indexOf(text[5 * group + i] ?? "~");
    view.setUint32(4 * group, value);
  }
  return new Uint8Array(view.buffer, 0, text.length - groups);
}

export const jobs = {
  /** @param {string} base85 */
  async compile(base85) {
    module = await compileDecoder(fromBase85(base85));
  },

  /** @param {{data: Uint8Array, isKey: boolean, format: Format, inspect: boolean}} packet */
  async decode({ data, isKey, format, inspect }) {
    const stream = String([
      format.width,
      format.height,
      format.layout,
      format.bitDepth,
      format.tools,
    ]);
    if (stream !== openedFor) [decoder, openedFor] = [await Decoder.open(module, format), stream];
    return { ...decoder.decode(data, isKey), inspection: inspect ? decoder.inspect() : undefined };
  },

  /** @param {{planes: import("./decoder.js").Plane[], format: Format}} picture */
  async convert({ planes, format }) {
    return toRgba(planes, format);
  },
};

let queue = Promise.resolve();

onmessage = (/** @type {MessageEvent<{job: keyof typeof jobs, input: any}>} */ { data }) => {
  queue = queue.then(async () => {
    try {
      /** @type {any} */
      const result = await jobs[data.job](data.input);
      const buffer = (result?.planes?.[0].samples ?? result)?.buffer;
      postMessage({ result }, { transfer: buffer ? [buffer] : [] });
    } catch (error) {
      const { name, message } = /** @type {Error} */ (error);
      postMessage({ error: { name, message } });
    }
  });
};
