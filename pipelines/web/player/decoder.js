// The hybrid coder's decoder: the host of the WebAssembly module that is built from its kernels.

/**
 * @typedef {object} Stream What a header says of the frames that follow it.
 * @property {number} width
 * @property {number} height
 * @property {string} layout "gray", "420", "422" or "444".
 * @property {number} bitDepth 8 or 10.
 * @property {Uint8Array} tools The attachment of the header's hybrid record.
 */

/**
 * @typedef {object} Plane
 * @property {number} width
 * @property {number} height
 * @property {Uint8Array | Uint16Array} samples Row after row without padding; bytes at 8 bits.
 */

/**
 * @typedef {object} Frame
 * @property {Plane[]} planes Y, or Y, U and V. They share one new ArrayBuffer, the caller's own.
 * @property {number} order Its place in display order, counted from its key frame's 0.
 * @property {number} due Every frame that is placed before this has been decoded, and can be shown.
 * @property {boolean} isKey
 * @property {"I" | "P" | "B"} type B if it may refer to a frame that is shown after it.
 * @property {number} layer Of its pyramid: 0 is the lowest, and nothing refers to 7.
 * @property {number} qp
 */

/**
 * @typedef {object} Motion
 * @property {number} x In luma samples, towards the place that the block is predicted from.
 * @property {number} y
 * @property {number} reference Its number among the frame's references.
 * @property {number} distance How many frames earlier that reference is shown; negative if later.
 */

/**
 * @typedef {object} Block In luma samples, cut to the frame.
 * @property {number} x
 * @property {number} y
 * @property {number} width
 * @property {number} height
 * @property {string} kind "intra", "inter", "merge", "skip" or "copy"; tools may add others.
 * @property {string | null} intraMode Such as "planar" or "direction 18", for an intra block.
 * @property {Motion[]} motion None, one, or two whose predictions are averaged.
 * @property {{x: number, y: number} | null} copy How far away in this frame a copy's source lies.
 * @property {number[]} paintedPlanes Those that a palette codes.
 * @property {number} qp
 * @property {number} bits
 * @property {string | null} transform Of a luma residual, across and down, such as "DCT, DST".
 * @property {number} units How many transforms its luma is cut into: 1, 2 or 4.
 * @property {number[]} unitSize The width and height of each.
 */

/**
 * @typedef {object} Groups The lattice class of each 4x4 group of a plane's coefficients, which
 *   lies where it does in its transform: the lowest frequencies at the top left.
 * @property {number} columns
 * @property {number} rows
 * @property {Uint8Array} classes Row after row, each an index into `Inspection.classNames`.
 */

/**
 * @typedef {object} Inspection
 * @property {Block[]} blocks In coding order.
 * @property {Groups[]} groups For each plane.
 * @property {string[]} classNames "zero", "sparse", "whole" and "half".
 */

/** A frame that cannot be decoded. Decoding can go on at the next key frame. */
export class DamageError extends Error {
  name = "DamageError";
}

/** A stream that this decoder or this browser cannot play at all. */
export class UnsupportedError extends Error {
  name = "UnsupportedError";
}

/**
 * @param {Uint8Array<ArrayBuffer>} bytes The module, as it is or gzipped.
 * @returns {Promise<WebAssembly.Module>} For any number of decoders.
 */
export async function compileDecoder(bytes) {
  // On a page from the disk, WebKit does not let a worker read a Blob.
  const stream = /** @type {ReadableStream} */ (new Response(bytes).body);
  const plain = bytes[0] === 0x1f ? stream.pipeThrough(new DecompressionStream("gzip")) : stream;
  const code = await new Response(plain).arrayBuffer();
  try {
    return await WebAssembly.compile(code);
  } catch (error) {
    throw new UnsupportedError(`this browser does not run WebAssembly with SIMD (${error})`);
  }
}

/**
 * @typedef {object} Description What the module says of itself: see `description` in standalone.py.
 * @property {string} tools
 * @property {Record<string, number[]>} layouts
 * @property {number[]} bitDepths
 * @property {number} mostSide
 * @property {number} mostPixels
 * @property {string[]} damage
 * @property {string[]} kinds
 * @property {string[]} intraModes
 * @property {string[]} transforms
 * @property {string[]} classes
 * @property {number} vectorUnit
 * @property {Record<string, string[]>} records
 * @property {number} dataSize
 */

const PAGE = 1 << 16;
const STACK = 1 << 18;
const ALIGNMENT = 64;

/**
 * @param {Description} about
 * @param {Stream} stream
 * @returns {(number | bigint)[]} The arguments of the module's `open_stream`.
 */
function checked(about, { width, height, layout, bitDepth, tools }) {
  const flags = tools.reduceRight((higher, byte) => (higher << 8n) | BigInt(byte), 0n);
  if (flags & ~BigInt(about.tools)) {
    throw new UnsupportedError("the file uses a coding tool that needs a later version of lqv");
  }
  if (!Object.hasOwn(about.layouts, layout) || !about.bitDepths.includes(bitDepth)) {
    throw new UnsupportedError(`the hybrid coder has no ${layout} in ${bitDepth} bits`);
  }
  const fits = [width, height].every((side) => side >= 1 && side <= about.mostSide);
  if (!fits || width * height > about.mostPixels) {
    throw new UnsupportedError(`frames of ${width}x${height} are beyond the decoder's limits`);
  }
  return [flags, width, height, bitDepth, ...about.layouts[layout]];
}

/** Decodes the packets of one header. It has memory of its own, which goes when it does. */
export class Decoder {
  #about;
  #memory;
  #used;
  /** @type {Record<string, any>} */
  #exports = {};
  /** @type {Record<string, number>[]} */
  #extents = [];
  #samples = 0;
  #isDeep = false;
  /** @type {DamageError | null} */
  #damage = null;
  /** @type {UnsupportedError | null} It leaves a picture half set up, so nothing may follow. */
  #shortage = null;

  /**
   * @param {WebAssembly.Module} module
   * @param {Stream} stream
   * @returns {Promise<Decoder>} Rejects with an UnsupportedError that says why.
   */
  static async open(module, stream) {
    const [section] = WebAssembly.Module.customSections(module, "lqv");
    const about = /** @type {Description} */ (JSON.parse(new TextDecoder().decode(section)));
    const settings = checked(about, stream);
    const decoder = new Decoder(about);
    const stackTop = decoder.#allocate(STACK) + STACK;
    const env = {
      __linear_memory: decoder.#memory,
      __stack_pointer: new WebAssembly.Global({ value: "i32", mutable: true }, stackTop),
      __indirect_function_table: new WebAssembly.Table({ element: "anyfunc", initial: 0 }),
      lqv_allocate: (/** @type {bigint} */ size) => decoder.#allocate(Number(size)),
    };
    decoder.#exports = (await WebAssembly.instantiate(module, { env })).exports;
    decoder.#samples = decoder.#call("open_stream", ...settings);
    decoder.#isDeep = stream.bitDepth > 8;
    const [planeCount] = about.layouts[stream.layout];
    for (let plane = 0; plane < planeCount; plane++) {
      decoder.#extents.push(decoder.#record("Extent", "plane_extent", plane));
    }
    return decoder;
  }

  /** @param {Description} about */
  constructor(about) {
    this.#about = about;
    this.#used = about.dataSize;
    this.#memory = new WebAssembly.Memory({ initial: Math.ceil(about.dataSize / PAGE) });
  }

  /**
   * Decode the next packet in coding order. To seek, just go on with a key frame's packet.
   * @param {Uint8Array} data The packet's bytes, as the hybrid coder made them.
   * @param {boolean} isKey What the container says of it.
   * @returns {Frame} Throws a DamageError, as does every later call until a key frame; or an
   *   UnsupportedError if memory runs out.
   */
  decode(data, isKey) {
    if (this.#shortage) throw this.#shortage;
    if (this.#damage && !isKey) throw this.#damage;
    const room = this.#call("room_for_packet", data.length);
    new Uint8Array(this.#memory.buffer).set(data, room);
    const damage = this.#call("decode_packet", data.length, Number(isKey));
    this.#damage = damage ? new DamageError(this.#about.damage[damage]) : null;
    if (this.#damage) throw this.#damage;
    const facts = this.#record("Facts", "frame_facts");
    const { order, due, layer, qp } = facts;
    const type = facts.later_references ? "B" : facts.references ? "P" : "I";
    return { planes: this.#planes(), order, due, isKey, type, layer, qp };
  }

  /** @returns {Inspection} Of the frame that `decode` has just given. */
  inspect() {
    const length = this.#record("Facts", "frame_facts").blocks;
    const groups = this.#extents.map(({ columns, rows }, plane) => {
      const start = this.#call("group_classes", plane);
      const classes = new Uint8Array(this.#memory.buffer, start, columns * rows).slice();
      return { columns, rows, classes };
    });
    const blocks = Array.from({ length }, (_, index) => this.#block(index));
    return { blocks, groups, classNames: this.#about.classes };
  }

  /** @returns {Plane[]} */
  #planes() {
    const all = this.#isDeep
      ? new Uint16Array(this.#memory.buffer, this.#call("frame_words"), this.#samples).slice()
      : new Uint8Array(this.#memory.buffer, this.#call("frame_bytes"), this.#samples).slice();
    let end = 0;
    return this.#extents.map(({ width, height }) => {
      return { width, height, samples: all.subarray(end, (end += width * height)) };
    });
  }

  /**
   * @param {number} index
   * @returns {Block}
   */
  #block(index) {
    const { kinds, intraModes, transforms, vectorUnit } = this.#about;
    const details = this.#record("Details", "block_details", index);
    const { x, y, width, height, qp, bits, units, across, down } = details;
    const motion = Array.from({ length: details.hypotheses }, (_, hypothesis) => {
      const { x, y, reference, distance } = this.#record("Motion", "block_motion", hypothesis);
      return { x: x / vectorUnit, y: y / vectorUnit, reference, distance };
    });
    const [kind, intraMode] = [kinds[details.kind], intraModes[details.intra_mode] ?? null];
    const transform = across < 0 ? null : `${transforms[across]}, ${transforms[down]}`;
    const copy = details.copy_x || details.copy_y ? { x: details.copy_x, y: details.copy_y } : null;
    const paintedPlanes = [0, 1, 2].filter((plane) => (details.painted >> plane) & 1);
    const prediction = { kind, intraMode, motion, copy };
    const residual = { transform, units, unitSize: [details.unit_width, details.unit_height] };
    return { x, y, width, height, ...prediction, paintedPlanes, qp, bits, ...residual };
  }

  /**
   * @param {string} name
   * @param {(number | bigint)[]} numbers
   */
  #call(name, ...numbers) {
    return Number(this.#exports[name](...numbers.map(BigInt)));
  }

  /**
   * The fields of the struct that a function returns.
   * @param {string} struct
   * @param {string} name
   * @param {number[]} numbers
   */
  #record(struct, name, ...numbers) {
    const fields = this.#about.records[struct];
    const values = new Int32Array(this.#memory.buffer, this.#call(name, ...numbers), fields.length);
    /** @type {Record<string, number>} */
    const record = {};
    fields.forEach((field, index) => (record[field] = values[index]));
    return record;
  }

  /** @param {number} size */
  #allocate(size) {
    const start = Math.ceil(this.#used / ALIGNMENT) * ALIGNMENT;
    // Vectors read a little past the end of an array.
    const lacking = start + size + ALIGNMENT - this.#memory.buffer.byteLength;
    try {
      if (lacking > 0) this.#memory.grow(Math.ceil(lacking / PAGE));
    } catch {
      this.#shortage = new UnsupportedError("the browser has too little memory for these frames");
      throw this.#shortage;
    }
    this.#used = start + size;
    return start;
  }
}
