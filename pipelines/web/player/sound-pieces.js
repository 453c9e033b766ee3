// A sound track decoded by the browser, a second at a time, in pieces that join to the sample.

import { soundFile } from "./sound-files.js";
import { countUpTo } from "./times.js";

const PIECE_SECONDS = 1;
/** Of a stream that is still arriving, a piece that is due so soon takes what there is. */
export const URGENT_SECONDS = 0.3;
/** But no less than this, since Firefox and WebKit set up a decoder for each piece. */
export const SHORTEST_PIECE = 0.12;
const LEAD_PACKETS = 8;
/** Timestamps that are off by fewer seconds leave neither a gap nor an overlap. */
const JITTER = 0.01;

/** @import { Track, TrackPacket } from "./extras.js" */
/** @typedef {{samples: AudioBuffer, skip: number, time: number, end: number}} Piece */

/** The rate that a track is decoded and played at. @param {Track} track */
export function rateOf({ rate }) {
  return rate >= 8000 && rate <= 96000 ? rate : 48000;
}

export class SoundPieces {
  #clip;
  #track;
  #decoder;
  #from;
  /** The time of the last packet that has gone into a piece. */
  #taken = -Infinity;
  #lastEnd = NaN;
  /** Its sound may come without frames, and all of its packets are equally long. */
  #isLive;
  /** @type {AudioBuffer | undefined} Of a live stream, any full lead does for all. */
  #lead;

  /** @param {import("./clip.js").Clip} clip @param {Track} track @param {number} from */
  constructor(clip, track, from) {
    this.#clip = clip;
    this.#track = track;
    this.#from = from;
    this.#isLive = clip.bytes.access === "live";
    this.#decoder = new OfflineAudioContext(1, 1, rateOf(track));
  }

  /**
   * Starts on the next piece, if that begins before `limit` and its packets have been read.
   * @param {number} limit @param {number} time That is being played.
   * @returns {Promise<Piece | undefined> | undefined} No piece if the browser cannot decode it.
   */
  next(limit, time) {
    const { packets } = this.#track;
    const first = Math.max(countUpTo(packets, this.#taken), firstHeard(packets, this.#from));
    const since = Math.max(this.#from, this.#taken);
    if (!(packets[first]?.time < limit)) return;
    if (!this.#isLive && !this.#clip.isReadTo(Math.max(packets[first].time, since), since)) return;
    const follows = (/** @type {number} */ index) => joins(packets[index - 1], packets[index]);
    let [lead, end] = [first, first + 1];
    while (first - lead < LEAD_PACKETS && follows(lead)) lead--;
    while (follows(end) && packets[end].time < packets[first].time + PIECE_SECONDS) end++;
    const last = packets[end - 1];
    const isUrgent = this.#clip.isArriving && packets[first].time < time + URGENT_SECONDS;
    const isLongEnough = last.time + last.duration >= packets[first].time + SHORTEST_PIECE;
    const isWhole = this.#isLive
      ? end < packets.length
      : follows(end) || this.#clip.isReadTo(last.time + PIECE_SECONDS, since);
    if (!isWhole && !(isUrgent && isLongEnough)) return;
    this.#taken = last.time;
    return this.#decode(packets.slice(lead, end), packets[first].time);
  }

  /**
   * A decoder needs some packets to settle, and browsers differ in how much they drop of a file's
   * start. So those packets are also decoded alone: their length is where the next one begins.
   * @param {TrackPacket[]} run @param {number} from
   */
  async #decode(run, from) {
    const { bytes } = this.#clip;
    const packets = await Promise.all(
      run.map(async ({ time, offset, size }) => ({ time, data: await bytes.read(offset, size) })),
    );
    const decode = (/** @type {number} */ count) =>
      this.#decoder
        .decodeAudioData(soundFile(this.#track, packets.slice(0, count)).buffer)
        .catch(() => undefined);
    const mark = Math.min(LEAD_PACKETS, run.length - 1);
    const isUsual = this.#isLive && mark === LEAD_PACKETS;
    const lead = (isUsual && this.#lead) || decode(mark);
    const [samples, opening] = await Promise.all([decode(run.length), lead]);
    if (isUsual) this.#lead = opening;
    if (!samples) return;
    const origin = opening ? run[mark].time - opening.duration : run[0].time;
    const skip = Math.min(Math.max(from - origin, 0), samples.duration);
    const time = Math.abs(origin + skip - this.#lastEnd) < JITTER ? this.#lastEnd : origin + skip;
    this.#lastEnd = time + samples.duration - skip;
    return { samples, skip, time, end: this.#lastEnd };
  }
}

/**
 * The index of the packet that sounds at `time`, or else of the next. Over ranges, the one before
 * may be from a part of the clip that is far away.
 * @param {TrackPacket[]} packets @param {number} time
 */
function firstHeard(packets, time) {
  const next = countUpTo(packets, time);
  const before = packets[next - 1];
  return before && before.time + (before.duration || PIECE_SECONDS) > time ? next - 1 : next;
}

/** @param {TrackPacket | undefined} one @param {TrackPacket | undefined} next */
function joins(one, next) {
  if (!one || !next) return false;
  const gap = next.time - one.time - one.duration;
  return Math.abs(gap) < (one.duration ? JITTER : PIECE_SECONDS);
}
