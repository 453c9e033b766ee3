// The <lqv-video> element. Its interface is that of <video>, as far as it goes.

import { ConnectionError, openBytes } from "./bytes.js";
import { Clip } from "./clip.js";
import { connectControls, connectPicker } from "./controls.js";
import { Live, RETRY_MILLISECONDS } from "./live.js";
import { attachParts } from "./parts.js";
import { Playback } from "./playback.js";
import { View } from "./view.js";

const SETTABLE = ["src", "volume", "muted", "currentTime"];

export class LqvVideo extends HTMLElement {
  static observedAttributes = ["src", "loop", "muted", "inspect", "picker", "filling"];
  #parts = attachParts(this);
  #view = new View(this, this.#parts, connectControls(this, this.#parts));
  /** @type {Playback | Live | undefined} */
  #playback;
  /** @type {Blob | string | undefined} */
  #source;
  #name = "";
  /** @type {Error | undefined} */
  #error;
  /** @type {AbortController | undefined} Ends all work on the clip that is open. */
  #session;
  #opening = Promise.resolve();
  #volume = 1;

  constructor() {
    super();
    const { stage, sound, subtitles } = this.#parts;
    connectPicker(this, this.#parts);
    new ResizeObserver(() => this.#render()).observe(stage);
    this.addEventListener("fullscreenchange", () => this.#render());
    // Sound that began without a click is held back by the browser until there is one.
    for (const type of ["click", "keydown"]) {
      this.addEventListener(type, () => this.#applySettings());
    }
    subtitles.onchange = () => this.#render();
    sound.onchange = () => {
      if (!this.#playback) return;
      this.#playback.soundTrack = this.#playback.clip.extras.sound[sound.selectedIndex];
      this.#applySettings();
    };
  }

  connectedCallback() {
    // A property that was set before this script ran would hide the class's own for good.
    for (const name of SETTABLE.filter((name) => Object.hasOwn(this, name))) {
      const value = Reflect.get(this, name);
      Reflect.deleteProperty(this, name);
      Reflect.set(this, name, value);
    }
    if (this.#source && !this.#session) this.open(this.#source);
    if (this.hasAttribute("autofocus")) this.#parts.player.focus({ preventScroll: true });
    this.#render();
  }

  disconnectedCallback() {
    this.#close();
  }

  /** @param {string} name @param {string | null} _ @param {string | null} value */
  attributeChangedCallback(name, _, value) {
    if (name === "src") this.open(value ?? "");
    else this.#applySettings();
  }

  /**
   * Resolves once the file is open, or `error` says why it is not.
   * @param {Blob | string} source A file, or the address of one.
   */
  open(source) {
    this.#close();
    this.#source = source;
    this.#name =
      source instanceof File ? source.name : source && (this.getAttribute("name") ?? "Video");
    if (source && this.isConnected) this.#opening = this.#load(source);
    this.#render();
    return this.#opening;
  }

  play() {
    if (this.#error instanceof ConnectionError && this.#source) this.open(this.#source);
    if (this.#playback) this.#playback.play();
    else this.#opening.then(() => this.#playback?.play());
  }

  pause() {
    if (this.#playback) this.#playback.pause();
    else this.#opening.then(() => this.#playback?.pause());
  }

  /** Pause, and go one frame on or back. @param {number} direction */
  step(direction) {
    this.#playback?.step(direction < 0 ? -1 : 1);
  }

  get src() {
    return this.getAttribute("src") ?? "";
  }

  set src(address) {
    this.setAttribute("src", address);
  }

  get paused() {
    return this.#playback?.paused ?? true;
  }

  get seeking() {
    return this.#playback?.isSeeking ?? false;
  }

  get ended() {
    return this.#playback?.ended ?? false;
  }

  get error() {
    return this.#error ?? this.#playback?.error ?? null;
  }

  get duration() {
    if (this.#playback instanceof Live) return Infinity;
    return this.#playback ? this.#playback.clip.end - this.#playback.clip.start : NaN;
  }

  /** In seconds from the first frame, which for a live stream is the server's first. */
  get currentTime() {
    return this.#playback ? this.#playback.time - this.#playback.clip.start : 0;
  }

  set currentTime(time) {
    if (!Number.isFinite(time)) return;
    const seek = () => this.#playback?.seek(this.#playback.clip.start + time);
    if (this.#playback) seek();
    else this.#opening.then(seek);
  }

  get volume() {
    return this.#volume;
  }

  set volume(volume) {
    this.#volume = Math.min(Math.max(volume, 0), 1) || 0;
    this.#applySettings();
  }

  get muted() {
    return this.hasAttribute("muted");
  }

  set muted(muted) {
    this.toggleAttribute("muted", Boolean(muted));
  }

  /** @param {Blob | string} source */
  async #load(source) {
    const { signal } = (this.#session = new AbortController());
    const { picture } = this.#parts;
    const isLive = typeof source === "string" && this.hasAttribute("live");
    try {
      const opened = isLive
        ? await Live.open(source, picture, signal)
        : await Clip.open(await openBytes(source, signal));
      if (signal.aborted) return;
      const playback = opened instanceof Live ? opened : new Playback(opened, picture, signal);
      this.#playback = playback;
      const notice = this.getAttribute("notice");
      if (notice && !(source instanceof File)) playback.clip.report(notice);
      playback.addEventListener("change", () => this.#render(), { signal });
      for (const type of ["play", "pause", "seeked", "ended", "error"]) {
        playback.addEventListener(type, () => this.dispatchEvent(new Event(type)), { signal });
      }
      this.#applySettings();
      this.dispatchEvent(new Event("loadedmetadata"));
      if (this.hasAttribute("autoplay")) playback.play();
    } catch (error) {
      if (signal.aborted) return;
      this.#error = error instanceof Error ? error : new Error(String(error));
      if (isLive && error instanceof ConnectionError) {
        setTimeout(() => signal.aborted || this.open(source), RETRY_MILLISECONDS[1]);
      }
      this.#render();
      this.dispatchEvent(new Event("error"));
    }
  }

  #close() {
    this.#session?.abort();
    this.#session = this.#playback = this.#error = undefined;
    this.#view.clear();
  }

  #applySettings() {
    const playback = this.#playback;
    if (playback) {
      playback.loop = this.hasAttribute("loop");
      playback.inspect = this.hasAttribute("inspect");
      playback.gain = this.muted ? 0 : this.#volume ** 2;
      if (!playback.paused) playback.sound?.wake();
    }
    this.#render();
  }

  #render() {
    this.#view.render(this.#playback, this.#name);
  }
}

if (!customElements.get("lqv-video")) customElements.define("lqv-video", LqvVideo);
