// Hiding the controls while the viewer only watches, and bringing them back.

const IDLE_MILLISECONDS = 2500;

export class Attention {
  /** Whether the focus got where it is by Tab. A control that was clicked has no claim to keys. */
  usesKeyboard = true;
  /** A touch that began while the controls were hidden. It only brings them back, once it ends. */
  isBlindTap = false;
  #video;
  #parts;
  #timer = 0;

  /** @param {import("./element.js").LqvVideo} video @param {import("./parts.js").Parts} parts */
  constructor(video, parts) {
    this.#video = video;
    this.#parts = parts;
    const { player } = parts;
    player.addEventListener("pointerdown", ({ pointerType }) => {
      this.usesKeyboard = false;
      this.isBlindTap = pointerType !== "mouse" && player.classList.contains("idle");
    });
    player.addEventListener("keyup", ({ key }) => (this.usesKeyboard ||= key === "Tab"));
    player.addEventListener("pointermove", ({ pointerType }) => {
      this.isBlindTap &&= pointerType !== "mouse";
    });
    for (const type of ["pointerdown", "pointermove", "focusin"]) {
      player.addEventListener(type, () => this.isBlindTap || this.wake());
    }
    for (const type of ["click", "pointercancel", "contextmenu", "keydown"]) {
      player.addEventListener(type, () => {
        this.isBlindTap = false;
        this.wake();
      });
    }
    for (const type of ["play", "pause"]) video.addEventListener(type, () => this.wake());
  }

  wake() {
    this.#parts.player.classList.remove("idle");
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#hide(), IDLE_MILLISECONDS);
  }

  #hide() {
    const { player, controls } = this.#parts;
    const isInUse = this.usesKeyboard && controls.matches(":focus-within");
    const isWatching = !this.#video.paused && !this.#video.hasAttribute("inspect");
    if (isWatching && !isInUse) player.classList.add("idle");
    else if (!this.#video.paused) this.wake();
  }
}
