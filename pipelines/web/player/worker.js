// The heavy work, off the page's thread. One such worker decodes, and another converts to RGB.

import { toRgba } from "./colour.js";
import { Decoder, compileDecoder } from "./decoder.js";

/** @import { Format } from "./header.js" */

/** @type {WebAssembly.Module} */
let module;
/** @type {Decoder} */
let decoder;
let openedFor = "";

export const jobs = {
  /** @param {string} base64 */
  async compile(base64) {
    module = await compileDecoder(Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0)));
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
