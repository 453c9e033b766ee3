// A clip's bytes by offset: from a file at hand, by HTTP ranges, or as a download comes in.

const BLOCK = 1 << 17;
const KEPT_BLOCKS = 512;
const BLOCKS_AHEAD = 3;

/** @typedef {Uint8Array<ArrayBuffer>} Data */

export class Bytes {
  /** @type {Map<number, Promise<Data>>} The least recently used comes first. */
  #blocks = new Map();
  #load;

  /**
   * @param {"local" | "ranges" | "download"} access
   * @param {number} size Infinity if it is not known.
   * @param {(start: number) => Promise<Data>} load Gives a block, which is short only at the end.
   */
  constructor(access, size, load) {
    this.access = access;
    this.size = size;
    this.#load = load;
  }

  /** Fewer bytes only at the end. @param {number} offset @param {number} length */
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

/** @param {Blob | string} source A file or its address. @param {AbortSignal} signal */
export async function openBytes(source, signal) {
  if (source instanceof Blob) {
    return new Bytes("local", source.size, (start) => dataOf(source.slice(start, start + BLOCK)));
  }
  const first = await request(source, signal, 0);
  if (first.status !== 206) return download(first);
  const size = Number(first.headers.get("Content-Range")?.split("/")[1]);
  // Another site's server may serve ranges, but keep that header from us.
  if (!size) return download(await request(source, signal));
  const opening = await dataOf(first);
  return new Bytes("ranges", size, async (start) => {
    const block = start ? await dataOf(await request(source, signal, start)) : opening;
    if (block.length === Math.min(BLOCK, size - start)) return block;
    throw new Error("The file has changed on the server. Load the page again.");
  });
}

/** @param {ArrayLike<number>[]} parts */
export function joined(parts) {
  const whole = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  parts.reduce((offset, part) => (whole.set(part, offset), offset + part.length), 0);
  return whole;
}

/** @param {Blob | Response} body */
async function dataOf(body) {
  return new Uint8Array(await body.arrayBuffer());
}

/** @param {string} address @param {AbortSignal} signal @param {number} [start] Of a block. */
async function request(address, signal, start) {
  const headers =
    start === undefined ? undefined : { Range: `bytes=${start}-${start + BLOCK - 1}` };
  const response = await fetch(address, { headers, signal }).catch(() => {
    throw new Error(
      location.protocol === "file:"
        ? "This page loads its video from a web server. Without one, open the .lqv file here."
        : "The video cannot be loaded: the server does not answer, or does not allow it.",
    );
  });
  if (response.ok) return response;
  throw new Error(`The video cannot be loaded: the server answers ${response.status}.`);
}

/** For a server that ignores ranges. @param {Response} response */
function download(response) {
  const reader = (response.body ?? new Blob().stream()).getReader();
  /** @type {Promise<Data>[]} */
  const blocks = [];
  let rest = new Uint8Array();
  async function nextBlock() {
    const parts = [rest];
    for (let size = rest.length; size < BLOCK;) {
      const { value } = await reader.read();
      if (!value) break;
      parts.push(value);
      size += value.length;
    }
    const data = parts.length === 1 ? rest : joined(parts);
    rest = data.subarray(BLOCK);
    return data.subarray(0, BLOCK);
  }
  const isPlain = !response.headers.has("Content-Encoding");
  const size = (isPlain && Number(response.headers.get("Content-Length"))) || Infinity;
  return new Bytes("download", size, (start) => {
    while (blocks.length <= start / BLOCK)
      blocks.push(blocks.at(-1)?.then(nextBlock) ?? nextBlock());
    return blocks[start / BLOCK];
  });
}
