// The container's checksummed chunks, and finding the next good one after damage.

import { Fields, numberOf } from "./fields.js";

/** Tags below END are frames. Unknown ones are skipped from AUDIO_TRACK up. */
export const Tag = {
  END: 0x80,
  INDEXED_END: 0x81,
  SYNC: 0x89,
  AUDIO_TRACK: 0xc0,
  AUDIO: 0xc1,
  DURATION: 0xc2,
  SUBTITLE_TRACK: 0xc3,
  SUBTITLE: 0xc4,
  TAG: 0xc5,
};
const MAGIC = [Tag.SYNC, 0x4c, 0x51, 0x56];
const LONGEST_LENGTH = 5;
const SMALLEST_CHUNK = 4;
const LONGEST_BODY = 256 << 20;
const LONG_BODY = 4000;
const LONGEST_PLAIN_END = 13;
const SEARCHED_AT_ONCE = 1 << 16;
const BUSY_MILLISECONDS = 8;

/** @import { Bytes } from "./bytes.js" */

/**
 * @typedef {object} Chunk
 * @property {number} tag
 * @property {Fields} body
 * @property {number} offset
 * @property {number} bodyEnd
 * @property {number} end
 */

/**
 * @param {Bytes} bytes
 * @param {number} offset
 * @param {number} seed How many frames lie between the last sync chunk and this one.
 * @returns {Promise<Chunk | undefined>} Only if its checksum holds.
 */
export async function chunkAt(bytes, offset, seed) {
  await letThePageRun();
  const extent = await extentAt(bytes, offset);
  if (!extent) return;
  const { tag, begin, size, width } = extent;
  const data = await bytes.read(offset, begin + size + width);
  if (data.length < begin + size + width) return;
  const isSeeded = tag < Tag.END || tag > Tag.SYNC;
  const checksum = (width === 2 ? crc16 : crc32)(data.subarray(0, -width), isSeeded ? seed : 0);
  if (checksum !== numberOf(data.subarray(-width))) return;
  const [body, end] = [new Fields(data.subarray(begin, -width)), offset + data.length];
  return { tag, body, offset, bodyEnd: end - width, end };
}

/**
 * The next good chunk after a bad one, and whether a frame was lost on the way.
 * @param {Bytes} bytes @param {number} offset @param {number} seed
 */
export async function chunkAfterDamage(bytes, offset, seed) {
  const bad = await extentAt(bytes, offset);
  for (const lost of [0, 1]) {
    const chunk =
      bad && (await chunkAt(bytes, offset + bad.begin + bad.size + bad.width, seed + lost));
    if (chunk) return { chunk, lost };
  }
  const chunk = (await findSync(bytes, offset + 1)) ?? (await findEnd(bytes));
  return { chunk: chunk && chunk.offset > offset ? chunk : undefined, lost: 1 };
}

/** @param {Bytes} bytes @param {number} from */
export async function findSync(bytes, from, before = Infinity) {
  const first = hasMagic(await bytes.read(from, MAGIC.length)) && (await chunkAt(bytes, from, 0));
  if (first) return first;
  for (let start = from; start < before; start += SEARCHED_AT_ONCE) {
    await letThePageRun();
    const data = await bytes.read(start, SEARCHED_AT_ONCE + MAGIC.length - 1);
    for (let at = data.indexOf(Tag.SYNC); at >= 0; at = data.indexOf(Tag.SYNC, at + 1)) {
      const chunk = hasMagic(data, at) && (await chunkAt(bytes, start + at, 0));
      if (chunk) return chunk;
    }
    if (data.length < SEARCHED_AT_ONCE) return;
  }
}

/** The end chunk, from the file's last bytes. @param {Bytes} bytes */
export async function findEnd(bytes) {
  if (bytes.size === Infinity || bytes.size < LONGEST_PLAIN_END) return;
  const tail = await bytes.read(bytes.size - LONGEST_PLAIN_END, LONGEST_PLAIN_END);
  const lengths = Array.from(tail, (_, index) => index + 1);
  for (const width of [2, 4]) {
    const size = numberOf(tail.subarray(-width - 4, -width));
    lengths.push(1 + Math.ceil(size.toString(2).length / 7) + size + width);
  }
  for (const offset of lengths.map((length) => bytes.size - length).filter((at) => at > 0)) {
    const [tag] = await bytes.read(offset, 1);
    const chunk = isEnd(tag) && (await chunkAt(bytes, offset, 0));
    if (chunk && chunk.end === bytes.size) return chunk;
  }
}

/** @param {number} tag */
export function isEnd(tag) {
  return tag === Tag.END || tag === Tag.INDEXED_END;
}

/** @param {Uint8Array} data */
export function hasMagic(data, at = 0) {
  return MAGIC.every((byte, index) => data[at + index] === byte);
}

/** What the tag and the length say. @param {Bytes} bytes @param {number} offset */
async function extentAt(bytes, offset) {
  // In a stream that is still arriving, to read beyond this chunk would be to wait for the next.
  let head = await bytes.read(offset, SMALLEST_CHUNK);
  const tag = head[0];
  if (tag === Tag.SYNC || head[1] > 127) {
    head = await bytes.read(offset, MAGIC.length + LONGEST_LENGTH);
  }
  if (tag === Tag.SYNC && !hasMagic(head)) return;
  const skipped = tag === Tag.SYNC ? MAGIC.length : 1;
  const length = new Fields(head.subarray(skipped, skipped + LONGEST_LENGTH));
  if (length.data.every((byte) => byte > 127)) return;
  const size = length.unsigned();
  if (size > Math.min(LONGEST_BODY, bytes.size - offset)) return;
  return { tag, begin: skipped + length.position, size, width: size < LONG_BODY ? 2 : 4 };
}

let busySince = 0;

/** Awaiting bytes that are at hand would never give the page a turn. */
async function letThePageRun() {
  if (performance.now() - busySince < BUSY_MILLISECONDS) return;
  await new Promise((resolve) => {
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => resolve(port1.close());
    port2.postMessage(0);
  });
  busySince = performance.now();
}

/** @param {(byte: number) => number} start @param {(crc: number) => number} shift */
function crcTable(start, shift) {
  return Int32Array.from({ length: 256 }, (_, byte) => {
    let crc = start(byte);
    for (let bit = 0; bit < 8; bit++) crc = shift(crc);
    return crc;
  });
}

const CRC_16 = crcTable(
  (byte) => byte << 8,
  (crc) => (crc << 1) ^ (crc & 0x8000 ? 0x11021 : 0),
);
const CRC_32 = crcTable(Number, (crc) => (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0));

/** @param {Uint8Array} data @param {number} seed */
function crc16(data, seed) {
  let crc = ~seed & 0xffff;
  for (let i = 0; i < data.length; i++) crc = ((crc << 8) & 0xffff) ^ CRC_16[(crc >> 8) ^ data[i]];
  return crc;
}

/** @param {Uint8Array} data @param {number} seed */
function crc32(data, seed) {
  let crc = ~(seed & 0xffff);
  for (let i = 0; i < data.length; i++) crc = (crc >>> 8) ^ CRC_32[(crc ^ data[i]) & 255];
  return ~crc >>> 0;
}
