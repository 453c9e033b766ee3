// What a clip carries beside its frames: sound, subtitles and a title.

import { Tag } from "./chunks.js";
import { describe } from "./descriptions.js";
import { Fields } from "./fields.js";
import { countUpTo } from "./times.js";

const MOST_TRACKS = 64;
const MOST_ORPHANS = 10_000;

/** @import { Chunk } from "./chunks.js" */

/**
 * @typedef {object} TrackPacket
 * @property {number} time
 * @property {number} duration 0 if it is not known.
 * @property {number} offset
 * @property {number} size
 * @property {Uint8Array} [cue] A subtitle's data, which is kept at hand.
 */

/**
 * @typedef {ReturnType<typeof describe>
 *   & {codec: string, tick: number, description: Uint8Array, packets: TrackPacket[]}} Track
 */

export class Extras {
  /** @type {Track[]} */
  sound = [];
  /** @type {Track[]} */
  subtitles = [];
  title = "";
  soundEnd = -Infinity;
  /** @type {Chunk[]} Packets whose track's description was damaged. The next group repeats it. */
  #orphans = [];

  /** @param {Chunk} chunk Of any optional kind. */
  take(chunk) {
    const { tag, body, bodyEnd } = chunk;
    const tracks = tag <= Tag.AUDIO ? this.sound : this.subtitles;
    if (tag === Tag.TAG) {
      if (body.text() === "title") this.title = body.text();
    } else if (tag === Tag.AUDIO_TRACK || tag === Tag.SUBTITLE_TRACK) {
      if (body.unsigned() !== tracks.length || tracks.length === MOST_TRACKS) return;
      const [codec, tick, description] = [body.text(), body.quotient(), body.rest().slice()];
      tracks.push({ codec, tick, description, packets: [], ...describe(description) });
      for (const orphan of this.#orphans.splice(0)) this.take(orphan);
    } else if (tag === Tag.AUDIO || tag === Tag.SUBTITLE) {
      const number = body.unsigned();
      const track = tracks[Math.floor(number / 2)];
      if (!track) {
        const unread = { ...chunk, body: new Fields(body.data.slice()) };
        if (this.#orphans.length < MOST_ORPHANS) this.#orphans.push(unread);
        return;
      }
      const [time, duration] = [body.signed() * track.tick, body.unsigned() * track.tick];
      // A trim only hides what lies outside the clip's times anyway.
      for (let trims = 2 * (number % 2); trims; trims--) body.unsigned();
      /** @type {TrackPacket} */
      const packet = { time, duration, offset: bodyEnd - body.remaining, size: body.remaining };
      if (tag === Tag.SUBTITLE) packet.cue = body.rest().slice();
      else this.soundEnd = Math.max(this.soundEnd, time + duration);
      if (packet.size) track.packets.splice(countUpTo(track.packets, time), 0, packet);
    }
  }
}
