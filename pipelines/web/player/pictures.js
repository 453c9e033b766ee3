// The decoded pictures around the time that is played: some ahead, and some behind to step back to.

import { clockText, countUpTo } from "./times.js";

/** Ahead, and as much again behind. */
const [KEPT_BYTES, KEPT_PICTURES, LEAST_PICTURES] = [96 << 20, 48, 3];
/** Packets that the worker holds at once, so that it never waits for the page. */
const IN_FLIGHT = 3;

/** @import { Group, Packet } from "./group.js" */
/** @typedef {Awaited<ReturnType<import("./remote.js").Jobs["decode"]>>} Decoded */
/** @typedef {Decoded & Packet & {number: number, format: import("./header.js").Format}} Picture */

/** One pass of the decoder from a key frame on. A seek elsewhere needs a new one. */
export class Pictures {
  /** @type {Picture[]} In display order. */
  list = [];
  isComplete = false;
  /** @type {unknown} */
  error;
  #clip;
  #decoder;
  #group;
  #time;
  /** The list holds all that there is from this time on. */
  #since;
  #inspect;
  #isStopped = false;
  #wake = () => {};

  /**
   * @param {import("./clip.js").Clip} clip @param {import("./remote.js").Remote} decoder
   * @param {number} time @param {boolean} inspect
   */
  constructor(clip, decoder, time, inspect) {
    this.#clip = clip;
    this.#decoder = decoder;
    this.#time = time;
    this.#inspect = inspect;
    this.#group = clip.groupAt(time);
    this.#since = this.#group.time;
    this.#run().catch((error) => (this.error = error));
  }

  /** Keep to `time`. False if a new pass would get there sooner. @param {number} time */
  follow(time) {
    if (time < this.#since || this.#clip.groupAt(time).time > this.#group.time) return false;
    this.#time = time;
    this.#wake();
    return true;
  }

  stop() {
    this.#isStopped = true;
    this.#wake();
  }

  /** Before this time, every picture is known. */
  get reach() {
    return this.isComplete ? Infinity : (this.list.at(-1)?.time ?? -Infinity);
  }

  get countAhead() {
    return this.list.length - countUpTo(this.list, this.#time);
  }

  get isFull() {
    return this.isComplete || this.countAhead >= this.#room;
  }

  get #room() {
    const size = this.list.at(-1)?.planes[0].samples.buffer.byteLength ?? 1;
    return Math.max(Math.min(Math.floor(KEPT_BYTES / size), KEPT_PICTURES), LEAST_PICTURES);
  }

  async #run() {
    while (!this.#isStopped) {
      for await (const picture of this.#decode(this.#group)) {
        this.list.push(picture);
        const surplus = countUpTo(this.list, this.#time) - this.#room;
        if (surplus > 0)
          [this.list, this.#since] = [this.list.slice(surplus), this.list[surplus].time];
        while (this.isFull && !this.#isStopped) {
          await new Promise((resolve) => (this.#wake = () => resolve(0)));
        }
      }
      while (!this.#group.isRead && !this.#isStopped) await this.#group.advance();
      const next = this.#clip.after(this.#group);
      if (!next) break;
      this.#group = next;
    }
    this.isComplete = true;
  }

  /** In display order, up to the first frame that cannot be decoded. @param {Group} group */
  async *#decode(group) {
    /** @type {Promise<Picture | {time: number, error: Error}>[]} */
    const sent = [];
    /** @type {Picture[]} */
    const early = [];
    let shown = 0;
    // Not by its order, which has gaps where temporal layers were dropped.
    const numbered = (/** @type {Picture} */ each) => ({ ...each, number: each.number + shown++ });
    for (let index = 0; ;) {
      // Pictures that are decoded must not wait for a packet that has yet to arrive.
      const isLate = this.#clip.isArriving && sent.length && index >= group.packets.length;
      const packet = !isLate && sent.length < IN_FLIGHT && (await group.packet(index++));
      const data = packet && (await this.#clip.bytes.read(packet.offset, packet.size));
      if (this.#isStopped) return;
      if (packet && data && group.format) {
        const { format } = group;
        const job = {
          data: data.slice(),
          isKey: packet.type === "I",
          format,
          inspect: this.#inspect,
        };
        sent.push(
          this.#decoder.run("decode", job).then(
            (frame) => ({ ...frame, ...packet, format, number: group.number }),
            (error) => ({ time: packet.time, error }),
          ),
        );
        continue;
      }
      const result = await sent.shift();
      if (result && "error" in result) this.#giveUp(group, result.time, result.error);
      if (!result || "error" in result) break;
      early.splice(countUpTo(early, result.time), 0, result);
      yield* early.splice(0, early.filter(({ order }) => order < result.due).length).map(numbered);
    }
    yield* early.map(numbered);
  }

  /** @param {Group} group @param {number} time @param {Error} error */
  #giveUp(group, time, error) {
    if (error.name !== "DamageError") throw error;
    const when = clockText(time - this.#clip.start, 2);
    const end = this.#clip.after(group)?.time ?? this.#clip.end;
    this.#clip.report(`The frame at ${when} cannot be decoded: ${error.message}.`, time, end);
  }
}
