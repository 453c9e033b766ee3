// A run of sound packets as a small file of a kind that browsers decode.

import { isWav } from "./descriptions.js";
import { textOf } from "./fields.js";
import { joined } from "./incoming.js";

const [CLUSTER, TIMESTAMP, BLOCK] = [[0x1f, 0x43, 0xb6, 0x75], [0xe7], [0xa3]];
const AAC_LC = 2;

/**
 * @param {import("./extras.js").Track} track
 * @param {{time: number, data: Uint8Array}[]} packets
 */
export function soundFile({ codec, description, setup }, packets) {
  const data = packets.map((packet) => packet.data);
  if (isWav(description)) return wav(description, joined(data));
  if (codec === "aac-adts" || codec === "mp3" || codec === "mp2") return joined(data);
  if (codec === "aac") return joined(data.flatMap((each) => [adtsHeader(setup, each), each]));
  if (codec === "flac") return joined([withoutLength(setup), ...data]);
  const clusters = packets.map(({ time, data }) => {
    const milliseconds = fourBytes(Math.round(1000 * (time - packets[0].time)));
    const block = joined([[0x81, 0, 0, 0x80], data]); // Track 1, at the cluster's time.
    return element(CLUSTER, joined([element(TIMESTAMP, milliseconds), element(BLOCK, block)]));
  });
  const isWebm = codec === "opus" || codec === "vorbis";
  return joined([isWebm ? asWebm(description) : description, ...clusters]);
}

/** @param {Uint8Array} config AAC's AudioSpecificConfig. @param {Uint8Array} packet */
function adtsHeader(config, packet) {
  const [kind, channels] = [config[0] >> 3, (config[1] >> 3) & 15];
  const rate = ((config[0] & 7) << 1) | (config[1] >> 7);
  // HE-AAC passes for AAC-LC, and a decoder finds its extensions in the packets.
  const profile = (kind > 4 ? AAC_LC : kind) - 1;
  const size = packet.length + 7;
  const stream = (profile << 14) | (rate << 10) | (channels << 6) | (size >> 11);
  return [0xff, 0xf1, stream >> 8, stream, size >> 3, (size << 5) | 0x1f, 0xfc];
}

/** FLAC's header states the whole track's length and its MD5. @param {Uint8Array} header */
function withoutLength(header) {
  const copy = header.slice().fill(0, 22, 42);
  copy[21] &= 0xf0;
  return copy;
}

/** Firefox and Safari go by the name in the file's first element. @param {Uint8Array} matroska */
function asWebm(matroska) {
  const header = element([0x42, 0x82], new TextEncoder().encode("webm"));
  const rest = matroska.subarray(5 + (matroska[4] & 0x7f));
  return joined([matroska.subarray(0, 4), [0x80 | header.length], header, rest]);
}

/** @param {Uint8Array} header Ends with an empty data chunk. @param {Uint8Array} samples */
function wav(header, samples) {
  const file = joined([header, samples]);
  const view = new DataView(file.buffer);
  view.setUint32(4, file.length - 8, true);
  if (textOf(header.subarray(-8, -4)) === "data") {
    view.setUint32(header.length - 4, samples.length, true);
  }
  return file;
}

/** @param {number[]} id @param {ArrayLike<number>} body */
function element(id, body) {
  return joined([id, fourBytes(0x10000000 + body.length), body]);
}

/** @param {number} value */
function fourBytes(value) {
  return [24, 16, 8, 0].map((shift) => (value >> shift) & 255);
}
