// Starts a page that stands alone: takes the player and the clip out of it. See packing.py.

const [FLIP, FLAG_BITS, FLAGS_FROM] = [0x4000, 15, 0x1000];
const CUT = "This page was cut on its way here. Download it again, or ask for it again.";

/** @param {number} unit */
function isAwkward(unit) {
  return (unit & 0xf800) === 0xd800 || unit === 0 || unit === 0x0d || unit === 0x3c;
}

/** @param {string} text @param {number} size In bytes. @returns Nothing if the text is cut. */
function unpack(text, size) {
  const units = new Uint16Array(Math.ceil(size / 2));
  let count = 0;
  for (let at = 0; at < units.length; at++) {
    units[at] = text.charCodeAt(at);
    if (!isAwkward(units[at] ^ FLIP)) continue;
    const flags = text.charCodeAt(units.length + Math.floor(count / FLAG_BITS)) - FLAGS_FROM;
    if ((flags >> (count++ % FLAG_BITS)) & 1) units[at] ^= FLIP;
  }
  const isWhole = text.length >= units.length + Math.ceil(count / FLAG_BITS);
  return isWhole ? new Blob([new Uint8Array(units.buffer, 0, size)]) : undefined;
}

/** As far as its pieces are whole. @param {string} name */
async function packedFile(name) {
  const pieces = [];
  let pausedAt = performance.now();
  for (const element of document.querySelectorAll(`script[type="packed/${name}"]`)) {
    const piece = unpack(element.textContent ?? "", Number(element.getAttribute("data-size")));
    if (!piece) break;
    pieces.push(piece);
    element.remove();
    if (performance.now() - pausedAt < 30) continue;
    await new Promise((resolve) => setTimeout(resolve));
    pausedAt = performance.now();
  }
  return new Blob(pieces);
}

async function start() {
  const video = /** @type {import("./element.js").LqvVideo} */ (
    document.querySelector("lqv-video")
  );
  try {
    const script = (await packedFile("player"))
      .stream()
      .pipeThrough(new DecompressionStream("gzip"));
    const [text, clip] = [await new Response(script).text(), await packedFile("clip")];
    document.head.append(Object.assign(document.createElement("script"), { text }));
    const size = Number(video.dataset.size ?? 0);
    if (size) video.open(Object.assign(clip, { whyCut: clip.size < size ? CUT : undefined }));
  } catch {
    video.textContent = "This page was changed or cut on its way here, or this browser is too old.";
  }
}

addEventListener("DOMContentLoaded", start);
