// Buttons, keys and touch: from what the viewer does to calls on the element.

import { Attention } from "./attention.js";

const [JUMP_SECONDS, VOLUME_STEP] = [5, 0.1];

/** @import { LqvVideo } from "./element.js" */
/** @import { Parts } from "./parts.js" */

/** @param {LqvVideo} video @param {Parts} parts */
export function connectControls(video, parts) {
  const { player, stage } = parts;
  const attention = new Attention(video, parts);
  const toggle = () => (video.paused ? video.play() : video.pause());
  const mute = () => (video.muted = !video.muted);
  const inspect = () => video.toggleAttribute("inspect");
  const fullscreen = () => toggleFullscreen(video);
  const back = () => video.step(-1);
  const forward = () => video.step(1);

  const playing = { start: toggle, play: toggle, retry: () => video.play() };
  const clicks = { ...playing, back, forward, mute, inspect, fullscreen };
  for (const [id, action] of Object.entries(clicks)) {
    parts[id].onclick = (event) => {
      action();
      // After a click, Space should play and pause, and not press this button again.
      if (event.detail) player.focus({ preventScroll: true });
    };
  }
  parts.seek.oninput = () => (video.currentTime = parts.seek.valueAsNumber);
  parts.volume.oninput = () => ([video.volume, video.muted] = [parts.volume.valueAsNumber, false]);

  /** @type {Record<string, () => unknown>} */
  const keys = {
    " ": toggle,
    k: toggle,
    ",": back,
    ".": forward,
    arrowleft: () => (video.currentTime -= JUMP_SECONDS),
    arrowright: () => (video.currentTime += JUMP_SECONDS),
    arrowup: () => (video.volume += VOLUME_STEP),
    arrowdown: () => (video.volume -= VOLUME_STEP),
    home: () => (video.currentTime = 0),
    end: () => (video.currentTime = video.duration),
    m: mute,
    f: fullscreen,
    i: inspect,
    c: () => nextOption(parts.subtitles),
    o: () => parts.open.hidden || parts.file.click(),
  };
  player.onkeydown = (event) => {
    if (event.key === "Escape") video.removeAttribute("filling");
    const action = keys[event.key.toLowerCase()];
    const isShortcut = !event.ctrlKey && !event.metaKey && !event.altKey;
    if (!action || !isShortcut || (attention.usesKeyboard && isOwnKey(event, parts))) return;
    event.preventDefault();
    if (!attention.usesKeyboard) player.focus({ preventScroll: true });
    action();
  };

  const isOnPicture = (/** @type {Event} */ { target }) =>
    target === stage || target === parts.picture;
  stage.onclick = (event) => void (isOnPicture(event) && !attention.isBlindTap && toggle());
  stage.ondblclick = (event) => void (isOnPicture(event) && fullscreen());
  return () => attention.wake();
}

/**
 * Opening a file that is picked or dropped, if the element allows it.
 * @param {LqvVideo} video @param {Parts} parts
 */
export function connectPicker(video, { player, pick, open: another, file }) {
  const open = (/** @type {File | undefined} */ chosen) => {
    if (!chosen) return;
    video.open(chosen);
    // A drop alone does not allow a page to make sound.
    if (navigator.userActivation?.hasBeenActive) video.play();
    player.focus({ preventScroll: true });
  };
  pick.onclick = another.onclick = () => file.click();
  file.onchange = () => {
    open(file.files?.[0]);
    file.value = "";
  };
  player.ondragover =
    player.ondragleave =
    player.ondrop =
      (event) => {
        if (!video.hasAttribute("picker")) return;
        event.preventDefault();
        player.classList.toggle("dropping", event.type === "dragover");
        if (event.type === "drop") open(event.dataTransfer?.files[0]);
      };
}

/**
 * Whether the focused control has a use of its own for the key.
 * @param {KeyboardEvent} event @param {Parts} parts
 */
function isOwnKey({ key, target }, { player, seek }) {
  if (target === player || target === seek) return false;
  return target instanceof HTMLButtonElement ? key === " " : key === " " || key.length > 1;
}

/** @param {HTMLSelectElement} menu */
function nextOption(menu) {
  menu.selectedIndex = (menu.selectedIndex + 1) % menu.length;
  menu.dispatchEvent(new Event("change"));
}

/**
 * An iPhone has no full screen for elements, so there it fills the window.
 * @param {LqvVideo} video
 */
function toggleFullscreen(video) {
  if (!document.fullscreenEnabled) video.toggleAttribute("filling");
  else if (document.fullscreenElement) document.exitFullscreen();
  else video.requestFullscreen().catch(() => {});
}
