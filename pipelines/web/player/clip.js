// An .lqv file as far as it has been read: its groups, its length and its damage.

import { Tag, findEnd, findSync, hasMagic } from "./chunks.js";
import { DamageError } from "./decoder.js";
import { Extras } from "./extras.js";
import { Group } from "./group.js";
import { parseSync } from "./header.js";
import { countUpTo } from "./times.js";

const FOREIGN_AFTER = 32 << 20;
const SECONDS_AHEAD = 10;
/** What is kept of a live stream: frames for the timeline, and seconds of sound to decode. */
const [KEPT_FRAMES, KEPT_SOUND] = [800, 3];

/** @import { Bytes } from "./bytes.js" */

export class Clip {
  /** @type {Group[]} In order: all that the index lists, or else those met so far. */
  groups = [];
  extras = new Extras();
  /** @type {{message: string, from?: number, to?: number}[]} */
  damage = [];
  /** By the index; 0 without one. */
  #frameCount = 0;
  /** Where reading in order has come to. */
  #firstUnread = 0;

  /** @param {Bytes} bytes */
  static async open(bytes) {
    for (let sync, from = 0; (sync = await findSync(bytes, from, FOREIGN_AFTER)); from = sync.end) {
      try {
        const clip = new Clip(bytes, sync);
        if (!clip.isArriving) await clip.#readIndex();
        await clip.groups[0].packet(0);
        return clip;
      } catch (error) {
        if (!(error instanceof DamageError)) throw error;
      }
    }
    if (bytes.whyCut) throw new Error(bytes.whyCut);
    throw new Error(
      hasMagic(await bytes.read(0, 4))
        ? "This file's header is cut or damaged. lqv share may be able to mend it."
        : "This is not an .lqv file.",
    );
  }

  /** @param {Bytes} bytes @param {import("./chunks.js").Chunk} sync The first that is whole. */
  constructor(bytes, { body, offset }) {
    const { number, pts, format } = parseSync(body);
    this.bytes = bytes;
    this.format = format;
    this.start = bytes.access === "live" ? 0 : pts * format.tick;
    this.groups.push(new Group(this, offset, number, pts * format.tick));
    if (bytes.whyCut) this.report(bytes.whyCut);
    if (offset) this.report(`Damage at byte 0, in a header: the frames before ${number} are lost.`);
  }

  /** When the last picture or sound ends. An estimate, until the last group has been read. */
  get end() {
    const last = this.groups[this.groups.length - 1];
    const reached = Math.max(last.time, last.end, this.extras.soundEnd);
    if (last.isRead) return reached;
    const counted = last.time + (this.#frameCount - last.number) * this.format.period;
    const share = this.#frameCount ? 1 : last.position / this.bytes.size || 1;
    return Math.max(counted, this.start + (reached - this.start) / share);
  }

  /** By the index, or else as far as the file has been read. */
  get frameCount() {
    const last = this.groups[this.groups.length - 1];
    const read = last.number + Math.max(last.packets.length, 1);
    return last.isRead ? read : Math.max(this.#frameCount, read);
  }

  /** Whether its bytes come in order, so that later ones may not be there yet. */
  get isArriving() {
    return this.bytes.access === "download" || this.bytes.access === "live";
  }

  get isEndKnown() {
    return this.groups[this.groups.length - 1].isRead;
  }

  /** @param {number} time */
  groupAt(time) {
    return this.groups[Math.max(countUpTo(this.groups, time) - 1, 0)];
  }

  /** @param {Group} group @returns {Group | undefined} */
  after(group) {
    return this.groups[countUpTo(this.groups, group.time)];
  }

  /**
   * Over ranges, what lies before `time` may be unread, so `since` says how much of it matters.
   * @param {number} time
   */
  isReadTo(time, since = time) {
    const last = this.groupAt(time);
    for (let group = this.groupAt(since); group.time < last.time;) {
      if (!group.isRead) return false;
      group = this.after(group) ?? last;
    }
    return last.isRead || last.latest > time;
  }

  /**
   * The group to read on in, while `time` is played. Over ranges only its surroundings are wanted.
   * @param {number} time
   */
  wanted(time) {
    const current = this.groupAt(time);
    /** @type {Group | undefined} */
    let group = current;
    while (group?.isRead && group.time < time + SECONDS_AHEAD) group = this.after(group);
    if (group && Math.max(group.time, group.latest) < time + SECONDS_AHEAD) return group;
    if (this.bytes.access === "ranges" && this.#frameCount) {
      // A subtitle that is still showing may have begun there.
      const before = this.extras.subtitles.length && this.groups[this.groups.indexOf(current) - 1];
      return before && !before.isRead ? before : undefined;
    }
    while (this.groups[this.#firstUnread]?.isRead) this.#firstUnread++;
    return this.groups.at(this.#firstUnread);
  }

  /**
   * Drop the past of a live stream. Gives the offset of the first byte that is still needed.
   * @param {import("./group.js").Packet} newest
   */
  forgetBefore({ time, offset }) {
    while (this.groups[1]?.number < this.frameCount - KEPT_FRAMES) this.groups.shift();
    const lists = this.extras.sound.map(({ packets }) => packets);
    for (const packets of lists) packets.splice(0, countUpTo(packets, time - KEPT_SOUND));
    return Math.min(offset, ...lists.map((packets) => packets[0]?.offset ?? offset));
  }

  /** @param {string} message @param {number} [from] @param {number} [to] */
  report(message, from, to) {
    if (this.damage.every((known) => known.message !== message)) {
      this.damage.push({ message, from, to });
    }
  }

  async #readIndex() {
    const end = await findEnd(this.bytes);
    if (!end) return;
    const { body } = end;
    const groups = [...this.groups];
    try {
      const count = body.unsigned();
      if (end.tag === Tag.INDEXED_END && body.unsigned() !== end.offset) return;
      for (let offset = 0, number = 0, pts = 0; body.remaining > 4;) {
        offset += body.unsigned();
        number += body.unsigned();
        pts += body.signed();
        const [last, time] = [groups[groups.length - 1], pts * this.format.tick];
        if (offset <= last.offset) continue;
        if (time <= last.time || offset >= end.offset) return;
        groups.push(new Group(this, offset, number, time));
      }
      [this.groups, this.#frameCount] = [groups, count];
    } catch {
      // An index is only a short cut.
    }
  }
}
