// The chunks from one sync chunk to the next, read as far as somebody needs them.

import { Tag, chunkAfterDamage, chunkAt, findSync, isEnd } from "./chunks.js";
import { DamageError } from "./decoder.js";
import { laterVersion, parsePts, parseSync } from "./header.js";
import { clockText } from "./times.js";

const JOINED =
  "This file holds several videos, and only the first plays here. lqv share makes one of them all.";

/** @import { Chunk } from "./chunks.js" */

/**
 * @typedef {object} Packet Where a frame's data lies. Times are in seconds on the file's clock.
 * @property {number} time
 * @property {number} offset
 * @property {number} size
 * @property {number} framedSize With its chunk's framing, and any header or duration before it.
 * @property {"I" | "P" | "B"} type
 */

export class Group {
  /** @type {Packet[]} In coding order. */
  packets = [];
  /** @type {import("./header.js").Format | undefined} */
  format;
  isRead = false;
  /** The time of the latest frame so far, and when that ends. */
  latest = -Infinity;
  end = -Infinity;
  #clip;
  #seed = 0;
  #pts = 0;
  #duration = 0;
  #framedSize = 0;
  #hasLostAFrame = false;
  /** @type {number | undefined} */
  #firstBadByte;
  /** @type {Promise<void> | undefined} */
  #reading;

  /**
   * @param {import("./clip.js").Clip} clip
   * @param {number} offset @param {number} number Of its key frame. @param {number} time
   */
  constructor(clip, offset, number, time) {
    this.#clip = clip;
    this.offset = this.position = offset;
    this.number = number;
    this.time = time;
  }

  /** Read one more chunk. Any number of callers may wait for it. */
  advance() {
    return (this.#reading ??= this.#readChunk().finally(() => (this.#reading = undefined)));
  }

  /** @param {number} index @returns {Promise<Packet | undefined>} */
  async packet(index) {
    while (index >= this.packets.length && !this.isRead) await this.advance();
    return this.packets[index];
  }

  async #readChunk() {
    let chunk = await chunkAt(this.#clip.bytes, this.position, this.#seed);
    if (!chunk) {
      const found = await chunkAfterDamage(this.#clip.bytes, this.position, this.#seed);
      this.#noteDamage(this.position, Boolean(found.lost));
      this.#seed += found.lost;
      chunk = found.chunk;
    }
    const next = this.#clip.after(this);
    if (next && (!chunk || chunk.offset >= next.offset))
      return this.#finish(next.number, next.time);
    if (!chunk) return this.#finish();
    const isJoined = isEnd(chunk.tag) && (await findSync(this.#clip.bytes, chunk.end));
    if (isJoined) this.#clip.report(JOINED);
    try {
      this.#take(chunk);
    } catch (error) {
      if (!(error instanceof DamageError)) throw error;
      this.#noteDamage(chunk.offset, chunk.tag < Tag.AUDIO_TRACK);
    }
    this.position = chunk.end;
  }

  /** @param {Chunk} chunk */
  #take(chunk) {
    if (chunk.tag < Tag.END || chunk.tag === Tag.SYNC || chunk.tag === Tag.DURATION) {
      this.#framedSize += chunk.end - chunk.offset;
    }
    if (chunk.tag < Tag.END) this.#takeFrame(chunk);
    else if (chunk.tag === Tag.SYNC) this.#takeSync(chunk);
    else if (isEnd(chunk.tag)) this.#finish(chunk.body.unsigned());
    else if (chunk.tag < Tag.AUDIO_TRACK) throw laterVersion();
    else if (chunk.tag === Tag.DURATION) this.#duration = chunk.body.quotient();
    else this.#clip.extras.take(chunk);
  }

  /** @param {Chunk} chunk */
  #takeSync({ body, offset }) {
    this.#seed = 0;
    const { number, pts, format } = parseSync(body);
    const time = pts * format.tick;
    if (offset === this.offset) {
      [this.format, this.#pts] = [format, pts];
    } else if (time > Math.max(this.time, this.latest)) {
      const { groups } = this.#clip;
      groups.splice(groups.indexOf(this) + 1, 0, new Group(this.#clip, offset, number, time));
      this.#finish(number, time);
    } else {
      throw new DamageError("the sync chunk does not follow on");
    }
  }

  /** @param {Chunk} chunk */
  #takeFrame({ tag, body, bodyEnd }) {
    this.#seed++;
    if (this.#hasLostAFrame || !this.format) return;
    this.#pts = parsePts(this.format, this.#pts, tag, body);
    const [time, isKey] = [this.#pts * this.format.tick, !this.packets.length];
    if (isKey ? time !== this.time : time <= this.time) throw new DamageError("a wrong time");
    const type = isKey ? "I" : time > this.latest ? "P" : "B";
    const [size, framedSize] = [body.remaining, this.#framedSize];
    this.packets.push({ time, offset: bodyEnd - size, size, framedSize, type });
    if (type !== "B")
      [this.latest, this.end] = [time, time + (this.#duration || this.format.period)];
    this.#duration = this.#framedSize = 0;
  }

  /** @param {number} offset @param {boolean} costsFrames */
  #noteDamage(offset, costsFrames) {
    this.#firstBadByte ??= offset;
    this.#hasLostAFrame ||= costsFrames;
  }

  /** @param {number} [count] Frames so far, unless the file is cut. @param {number} [nextTime] */
  #finish(count, nextTime) {
    this.isRead = true;
    const where = `at byte ${this.#firstBadByte ?? this.position}`;
    const lost = (count ?? 0) - this.number - this.packets.length;
    if (count === undefined) {
      const frames = framesText(this.number + this.packets.length);
      const message = `The file is cut, or damaged to its end, ${where}, after ${frames}.`;
      this.#clip.report(this.#clip.bytes.whyCut ?? message);
    } else if (lost > 0) {
      const { period } = this.format ?? this.#clip.format;
      const from = this.#firstMissingTime(period);
      this.end = nextTime ?? Math.max(this.end, this.time + (count - this.number) * period);
      const when = clockText(from - this.#clip.start, 2);
      const message = `Damage ${where}: ${framesText(lost)} lost, from ${when}.`;
      this.#clip.report(message, from, this.end);
    } else if (this.#firstBadByte !== undefined) {
      this.#clip.report(`Damage ${where}: it cost no frame.`);
    }
  }

  /** Exact at a steady frame rate. @param {number} period */
  #firstMissingTime(period) {
    const times = this.packets.map(({ time }) => time).sort((a, b) => a - b);
    const last = times.find((time, index) => !(times[index + 1] < time + 1.5 * period));
    return last === undefined ? this.time : last + period;
  }
}

/** @param {number} count */
function framesText(count) {
  return count === 1 ? "1 frame" : `${count} frames`;
}
