// What playing a clip and watching a live stream share: the workers, the sound and the ticks.

import { Remote } from "./remote.js";
import { Screen } from "./screen.js";
import { Sound } from "./sound.js";

/** A picture reaches the eye about a refresh of the screen after it is drawn. */
export const SCREEN_DELAY = 0.016;
/** A hidden page gets no animation frames, but its sound goes on. */
const HIDDEN_MILLISECONDS = 100;

export class Presenter extends EventTarget {
  paused = true;
  loop = false;
  isSeeking = true;
  /** Whether the clock goes. It stands still while pictures or sound are awaited. */
  isRunning = false;
  /** How many seconds playing has been held up, other than for seeking. */
  delay = 0;
  /** @type {Sound | undefined} */
  sound;
  /** @type {Error | undefined} */
  error;
  #gain = 1;
  /** @type {[number, number] | undefined} */
  #timers;

  /**
   * @param {import("./clip.js").Clip} clip @param {HTMLCanvasElement} canvas
   * @param {AbortSignal} signal
   */
  constructor(clip, canvas, signal) {
    super();
    this.clip = clip;
    this.signal = signal;
    /** On the file's clock. */
    this.time = clip.start;
    this.screen = new Screen(canvas, new Remote(signal), () => this.plan());
    this.decoder = new Remote(signal);
    this.decoder.run("compile", ASSETS.decoder).catch((error) => {
      this.fail(`The decoder needs WebAssembly with SIMD, and cannot start: ${error.message}`);
    });
    this.findSound();
    this.plan();
    signal.addEventListener("abort", () => {
      this.sound?.close();
      this.release();
    });
  }

  /** @param {import("./extras.js").Track} track */
  set soundTrack(track) {
    this.halt();
    this.sound?.close();
    this.sound = new Sound(this.clip, track);
    this.sound.gain = this.#gain;
    if (!this.paused) this.sound.wake();
  }

  get gain() {
    return this.#gain;
  }

  set gain(gain) {
    this.#gain = gain;
    if (this.sound) this.sound.gain = gain;
  }

  pause() {
    if (this.paused) return;
    this.paused = true;
    this.halt();
    this.tell("pause");
  }

  /** Bring the picture and the sound up to date. */
  tick() {}

  /** Stop getting pictures. */
  release() {}

  /** If the first description of the tracks is damaged, they turn up with the next. */
  findSound() {
    const tracks = this.clip.extras.sound;
    if (this.sound || !tracks.length) return;
    this.soundTrack = tracks.find((track) => track.isDefault) ?? tracks[0];
  }

  halt() {
    this.isRunning = false;
    this.sound?.stop();
    this.plan();
  }

  /** Have a tick soon. */
  plan() {
    const tick = () => {
      cancelAnimationFrame(this.#timers?.[0] ?? 0);
      clearTimeout(this.#timers?.[1]);
      this.#timers = undefined;
      this.tickNow();
      if (!this.signal.aborted) this.tell("change");
    };
    this.#timers ??= [requestAnimationFrame(tick), setTimeout(tick, HIDDEN_MILLISECONDS)];
  }

  tickNow() {
    try {
      if (!this.error && !this.signal.aborted) this.tick();
    } catch (error) {
      this.fail(error);
    }
  }

  /** @param {unknown} error */
  fail(error) {
    if (this.error || this.signal.aborted) return;
    this.error = error instanceof Error ? error : new Error(String(error));
    this.pause();
    this.release();
    this.halt();
    this.tell("error");
  }

  /** @param {string} type */
  tell(type) {
    this.dispatchEvent(new Event(type));
  }
}
