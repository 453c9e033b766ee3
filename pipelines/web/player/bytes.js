// A clip's bytes by offset: from a file at hand, by HTTP ranges, or as a download comes in.

import { Incoming, joined } from "./incoming.js";

const BLOCK = 1 << 17;
const KEPT_BLOCKS = 512;
const BLOCKS_AHEAD = 3;
const CHANGED = "The file has changed on the server. Load the page again.";

/** @import { Data } from "./incoming.js" */

/**
 * @typedef {object} Bytes
 * @property {"local" | "ranges" | "download" | "live"} access
 * @property {number} size Infinity if it is not known.
 * @property {(offset: number, length: number) => Promise<Data>} read Fewer only at the end.
 * @property {string} [whyCut] Why the bytes end early, if that is not the clip's fault.
 */

/** Another try may succeed. */
export class ConnectionError extends Error {}

class Blocks {
  /** @type {Map<number, Promise<Data>>} The least recently used comes first. */
  #blocks = new Map();
  #load;

  /**
   * @param {"local" | "ranges"} access
   * @param {number} size
   * @param {(start: number) => Promise<Data>} load Gives a block, which is short only at the end.
   */
  constructor(access, size, load) {
    this.access = access;
    this.size = size;
    this.#load = load;
  }

  /** @param {number} offset @param {number} length */
  async read(offset, length) {
    const parts = [];
    const end = Math.min(offset + length, this.size);
    for (let start = offset - (offset % BLOCK); start < end; start += BLOCK) {
      const block = await this.#block(start);
      parts.push(block.subarray(Math.max(offset - start, 0), end - start));
      if (block.length < BLOCK) break;
    }
    return parts.length === 1 ? parts[0] : joined(parts);
  }

  /** @param {number} start */
  #block(start) {
    const block = this.#request(start);
    const last = Math.min(start + BLOCKS_AHEAD * BLOCK, this.size - 1);
    for (let next = start + BLOCK; next <= last; next += BLOCK) {
      if (!this.#blocks.has(next)) this.#request(next);
    }
    return block;
  }

  /** @param {number} start */
  #request(start) {
    let block = this.#blocks.get(start);
    if (!block) (block = this.#load(start)).catch(() => this.#blocks.delete(start));
    this.#blocks.delete(start);
    this.#blocks.set(start, block);
    if (this.#blocks.size > KEPT_BLOCKS) this.#blocks.delete([...this.#blocks.keys()][0]);
    return block;
  }
}

/**
 * @param {Blob & {whyCut?: string} | string} source A file or its address.
 * @param {AbortSignal} signal
 * @returns {Promise<Bytes>}
 */
export async function openBytes(source, signal) {
  if (source instanceof Blob) {
    const load = async (/** @type {number} */ start) =>
      new Uint8Array(await source.slice(start, start + BLOCK).arrayBuffer());
    return Object.assign(new Blocks("local", source.size, load), { whyCut: source.whyCut });
  }
  const requestAll = () => request(source, signal);
  const first = await request(source, signal, 0);
  if (first.status !== 206) return download(first, requestAll);
  const size = Number(first.headers.get("Content-Range")?.split("/")[1]);
  // Another site's server may serve ranges, but keep that header from us.
  if (!size) return download(await requestAll(), requestAll);
  const opening = await dataOf(first);
  return new Blocks("ranges", size, async (start) => {
    const block = start ? await dataOf(await request(source, signal, start)) : opening;
    if (block.length === Math.min(BLOCK, size - start)) return block;
    throw new Error(CHANGED);
  });
}

/** @param {Response} response */
async function dataOf(response) {
  return new Uint8Array(await response.arrayBuffer().catch(dropped));
}

/** @returns {never} */
function dropped() {
  throw new ConnectionError("The connection was lost. Press play to try again.");
}

/** @param {string} address @param {AbortSignal} signal @param {number} [start] Of a block. */
async function request(address, signal, start) {
  // Through its cache, a browser would ask for only one range of a file at a time.
  /** @type {RequestInit} */
  const range =
    start === undefined
      ? {}
      : { headers: { Range: `bytes=${start}-${start + BLOCK - 1}` }, cache: "no-store" };
  const response = await fetch(address, { ...range, signal }).catch(() => {
    throw new ConnectionError(
      location.protocol === "file:"
        ? "This page loads its video from a web server. Without one, open the .lqv file here."
        : "The video cannot be loaded: the server does not answer, or does not allow it.",
    );
  });
  if (response.ok) return response;
  throw new ConnectionError(`The video cannot be loaded: the server answers ${response.status}.`);
}

/**
 * For a server that ignores ranges. After a dropped connection, it is read again from the start.
 * @param {Response} first @param {() => Promise<Response>} requestAgain
 */
function download(first, requestAgain) {
  let reader = first.body?.getReader();
  let received = 0;
  const isPlain = !first.headers.has("Content-Encoding");
  const size = (isPlain && Number(first.headers.get("Content-Length"))) || Infinity;
  /** @type {Incoming} */
  const bytes = new Incoming("download", size, async () => {
    if (!reader) {
      const response = await requestAgain();
      if (versionOf(response) !== versionOf(first)) throw new Error(CHANGED);
      [reader, received] = [response.body?.getReader(), 0];
    }
    for (;;) {
      const part = await reader?.read().catch(() => ((reader = undefined), dropped()));
      if (!part?.value) return;
      const known = bytes.count - received;
      received += part.value.length;
      if (received > bytes.count) return part.value.subarray(known);
    }
  });
  return bytes;
}

/** @param {Response} response */
function versionOf({ headers }) {
  return String(["Content-Length", "Last-Modified"].map((name) => headers.get(name)));
}
