// Subtitles as plain text. Their styles and positions are dropped.

import { textOf } from "./fields.js";
import { countUpTo } from "./times.js";

const FIELDS_BEFORE_TEXT = 8;
const UNSTATED_SECONDS = 4;
const MOST_AT_ONCE = 8;
const LONGEST_CUE = 4000;

/** @import { Track } from "./extras.js" */

/** @type {Map<string, (cue: string) => string>} By FFmpeg's name for the format. */
const READERS = new Map([
  ["ass", assText],
  ["subrip", (cue) => cue.replace(/<\/?(?:[bisu]|font\b[^<>]*)>|\{\\[^{}]*\}/gi, "")],
  ["text", (cue) => cue],
  ["webvtt", webvttText],
]);

/** @param {Track} track */
export function isText(track) {
  return READERS.has(track.codec);
}

/** @param {Track} track @param {number} time */
export function subtitleAt({ codec, packets }, time) {
  const read = READERS.get(codec) ?? String;
  return packets
    .slice(0, countUpTo(packets, time))
    .filter((packet) => time < packet.time + (packet.duration || UNSTATED_SECONDS))
    .slice(-MOST_AT_ONCE)
    .map(({ cue }) => (cue ? read(textOf(cue.subarray(0, LONGEST_CUE))).trim() : ""))
    .filter(Boolean)
    .join("\n");
}

/** @param {string} cue */
function assText(cue) {
  const text = cue.split(",").slice(FIELDS_BEFORE_TEXT).join(",");
  const isDrawing = /\{[^{}]*\\p[1-9]/.test(text);
  /** @type {Record<string, string>} */
  const escapes = { "\\N": "\n", "\\n": " ", "\\h": "\u00a0", "\\{": "{", "\\}": "}" };
  return isDrawing ? "" : text.replace(/\\[Nnh{}]|\{[^{}]*\}/g, (code) => escapes[code] ?? "");
}

/** @param {string} cue */
function webvttText(cue) {
  // WebVTT has all of HTML's entities. A text area resolves them, and makes no element of anything.
  const area = document.createElement("textarea");
  area.innerHTML = cue.replace(/<[^<>]*>/g, "");
  return area.value;
}
