// The elements of layout.html by their ids, and small ways to fill them. All text stays text.

/**
 * @typedef {Record<"picture" | "overlay" | "timeline" | "overview", HTMLCanvasElement>
 *   & Record<"seek" | "volume" | "qp" | "file" | "edges" | "vectors", HTMLInputElement>
 *   & Record<"sound" | "subtitles", HTMLSelectElement>
 *   & Record<string, HTMLElement>} Parts
 */

/** @param {HTMLElement} host */
export function attachParts(host) {
  const root = host.attachShadow({ mode: "open" });
  root.innerHTML = `<style>${ASSETS.style}</style>${ASSETS.layout}`;
  const named = Array.from(root.querySelectorAll("[id]"), (part) => [part.id, part]);
  return /** @type {Parts} */ (Object.fromEntries(named));
}

/** @param {string} tag @param {(string | Node)[]} content */
export function make(tag, ...content) {
  const part = document.createElement(tag);
  part.append(...content);
  return part;
}

/**
 * Left alone if it says so already, or screen readers would repeat it.
 * @param {HTMLElement} part @param {string} text
 */
export function setText(part, text) {
  if (part.textContent !== text) part.textContent = text;
}

/** @param {HTMLElement} part @param {Record<string, string | number>} facts */
export function list(part, facts) {
  const rows = Object.entries(facts).map(([name, fact]) => [
    make("dt", name),
    make("dd", `${fact}`),
  ]);
  part.replaceChildren(...rows.flat());
}

/** @param {HTMLInputElement} slider @param {number} value @param {number} most */
export function setSlider(slider, value, most) {
  [slider.max, slider.value] = [String(most), String(value)];
  slider.style.setProperty("--share", String(value / most || 0));
}

/**
 * Clears a canvas, sized to the screen's own pixels, for drawing in CSS pixels.
 * @param {HTMLCanvasElement} canvas
 */
export function freshContext(canvas) {
  canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
  canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
  const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  context.scale(devicePixelRatio, devicePixelRatio);
  return context;
}
