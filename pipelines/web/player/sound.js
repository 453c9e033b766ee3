// Plays a sound track, and tells the time that is being heard.

import { SoundPieces, rateOf } from "./sound-pieces.js";

const SECONDS_AHEAD = 2;
/** Between scheduling the first piece and its start. */
const HEAD_START = 0.05;
/** By how many seconds the output's stamps may lag what its stated latency suggests. */
const STAMP_ERROR = 0.06;
/** How long the picture waits for a sound device that may never start. */
const PATIENCE_MILLISECONDS = 1000;

/** @import { Piece } from "./sound-pieces.js" */
/** @typedef {{pieces: SoundPieces, waiting: Piece[], isBusy: boolean, error?: unknown}} Run */

export class Sound {
  /** Whether the browser has refused all that it was given, of at least the next seconds. */
  isUnplayable = false;
  /** Whether the browser has decoded any of the track, or has refused a piece of it. */
  #hasDecoded = false;
  #hasRefused = false;
  #clip;
  #gain = 1;
  #wokenAt = 0;
  /** @type {{context: AudioContext, volume: GainNode} | undefined} */
  #output;
  /** @type {Run | undefined} */
  #run;
  /** @type {number | undefined} The context's time less the clip's, while it plays. */
  #shift;
  /** @type {Set<AudioBufferSourceNode>} */
  #playing = new Set();

  /** @param {import("./clip.js").Clip} clip @param {import("./extras.js").Track} track */
  constructor(clip, track) {
    this.#clip = clip;
    this.track = track;
  }

  /** For want of a click, or of a sound device. */
  get isHeldBack() {
    const hasWaited = performance.now() > this.#wokenAt + PATIENCE_MILLISECONDS;
    return Boolean(this.#output) && !this.#isAwake && hasWaited;
  }

  /** Whether the picture need not wait any longer. */
  get isReady() {
    const isWaking = this.#output && !this.#isAwake && !this.isHeldBack;
    return !isWaking && Boolean(this.#run && (this.#run.waiting.length || !this.#run.isBusy));
  }

  /** The clip's time at the loudspeaker, if the sound is playing. */
  get heard() {
    if (this.#shift === undefined || !this.#output || !this.#isAwake) return undefined;
    const { context } = this.#output;
    const { contextTime = 0, performanceTime = 0 } = context.getOutputTimestamp();
    const stamped = contextTime + (performance.now() - performanceTime) / 1000;
    const [latency, behind] = [context.outputLatency || 0, context.currentTime - stamped];
    // The stamps are finer than currentTime, but only Chromium's are right. Firefox takes the
    // latency off both, so that it cancels, and in WebKit the performanceTime runs away.
    const isValid = performanceTime > 0 && behind > latency / 2 && behind < latency + STAMP_ERROR;
    return (isValid ? stamped : context.currentTime - latency) - this.#shift;
  }

  /** The clip's time that is being handed to the device, if the sound is playing. */
  get position() {
    if (this.#shift === undefined || !this.#output) return undefined;
    return this.#output.context.currentTime - this.#shift;
  }

  /** @param {number} gain */
  set gain(gain) {
    this.#gain = gain;
    this.#output?.volume.gain.setTargetAtTime(gain, this.#output.context.currentTime, 0.01);
  }

  /** Browsers allow sound only if this is called for a click or a key. */
  wake() {
    if (!this.#output) {
      // Or an iPhone's silent switch would mute it, as it does a game.
      if ("audioSession" in navigator) Object(navigator.audioSession).type = "playback";
      const context = new AudioContext({ sampleRate: rateOf(this.track) });
      this.#output = { context, volume: new GainNode(context, { gain: this.#gain }) };
      this.#output.volume.connect(context.destination);
      this.#wokenAt = performance.now();
    }
    this.#output.context.resume().catch(() => {});
  }

  /**
   * Decode ahead of `time`, and play from there.
   * @param {number} time @param {boolean} isPlaying
   */
  follow(time, isPlaying) {
    if (this.#shift !== undefined && !this.#isAwake) this.stop();
    const run = (this.#run ??= {
      pieces: new SoundPieces(this.#clip, this.track, time),
      waiting: /** @type {Piece[]} */ ([]),
      isBusy: false,
    });
    if (run.error) throw run.error;
    const next = !run.isBusy && run.pieces.next(time + SECONDS_AHEAD, time);
    if (!next && !run.isBusy) this.isUnplayable = this.#hasRefused;
    this.isUnplayable &&= !this.#hasDecoded;
    if (next) {
      run.isBusy = true;
      next.then(
        (piece) => {
          if (piece) run.waiting.push(piece);
          this.#hasDecoded ||= Boolean(piece);
          this.#hasRefused ||= !piece;
          run.isBusy = false;
        },
        (error) => (run.error = error),
      );
    }
    run.waiting = run.waiting.filter((piece) => piece.end > time);
    if (!isPlaying || !this.#output || !this.#isAwake) return;
    const { context, volume } = this.#output;
    // A piece that started between two samples would be interpolated, and click at its ends.
    const whole = (/** @type {number} */ seconds) =>
      Math.round(seconds * context.sampleRate) / context.sampleRate;
    for (const piece of run.waiting.splice(0)) {
      this.#shift ??= whole(context.currentTime + HEAD_START + piece.time - time) - piece.time;
      const start = whole(piece.time + this.#shift);
      const late = whole(Math.max(time + this.#shift, context.currentTime, start) - start);
      const node = new AudioBufferSourceNode(context, { buffer: piece.samples });
      node.connect(volume);
      node.onended = () => this.#playing.delete(node);
      node.start(start + late, whole(piece.skip) + late);
      this.#playing.add(node);
    }
  }

  /**
   * Go on with the same output, since a new one might need another click.
   * @param {import("./clip.js").Clip} clip @param {import("./extras.js").Track} track
   */
  moveTo(clip, track) {
    this.stop();
    [this.#clip, this.track] = [clip, track];
  }

  stop() {
    for (const node of this.#playing) node.stop();
    this.#playing.clear();
    this.#run = this.#shift = undefined;
  }

  close() {
    this.stop();
    this.#output?.context.close();
    this.#output = undefined;
  }

  get #isAwake() {
    return this.#output?.context.state === "running";
  }
}
