// The hybrid coder's decoder: a thin wrapper of the WebAssembly module that is built from its kernels.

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
 * @property {Plane[]} planes Y, or Y, U and V. They share one new ArrayBuffer, which is the caller's.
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
 * @property {string} kind "intra", "inter", "merge" or "skip"; later tools may add others.
 * @property {string | null} intraMode Such as "planar" or "direction 18", for an intra block.
 * @property {Motion[]} motion None, one, or two whose predictions are averaged.
 * @property {number} qp
 * @property {number} bits
 * @property {string | null} transform Luma's across and down, such as "DCT, DST"; null without a residual.
 * @property {number} units How many transforms its luma is cut into: 1 or 4.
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
  if (bytes[0] !== 0x1f) return WebAssembly.compile(bytes);
  const unpacked = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return WebAssembly.compile(await new Response(unpacked).arrayBuffer());
}

/** Decodes the packets of one header. It has memory of its own, which goes when it does. */
export class Decoder {
  /**
   * @param {WebAssembly.Module} module
   * @param {Stream} stream
   * @returns {Promise<Decoder>} Rejects with an UnsupportedError that says why.
   */
  static async open(module, stream) {
    throw new UnsupportedError(`no decoder for ${stream.layout} in ${module}`);
  }

  /**
   * Decode the next packet in coding order. To seek, just go on with a key frame's packet.
   * @param {Uint8Array} data The packet's bytes, as the hybrid coder made them.
   * @param {boolean} isKey What the container says of it.
   * @returns {Frame} Throws a DamageError, as does every later call until a key frame.
   */
  decode(data, isKey) {
    throw new DamageError(`${data.length} ${isKey}`);
  }

  /** @returns {Inspection} Of the frame that `decode` has just given. */
  inspect() {
    throw new Error("no frame has been decoded");
  }
}
