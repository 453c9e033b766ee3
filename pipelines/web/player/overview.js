// The whole clip's bit rate from one key frame to the next, which its index tells without reading.

import { freshContext } from "./parts.js";

const LEAST_PAGE_WIDTH = 6;

/**
 * With a box round the timeline's page, and a line at the frame on the screen.
 * @param {HTMLCanvasElement} canvas @param {import("./clip.js").Clip} clip
 * @param {number} first @param {number} count @param {number} current
 */
export function drawOverview(canvas, { groups, frameCount, bytes }, first, count, current) {
  const context = freshContext(canvas);
  const [scale, height] = [canvas.clientWidth / frameCount, canvas.clientHeight];
  const stretches = groups.map(({ number, offset, position, isRead }, index) => {
    const end = isRead || bytes.access === "download" ? position : bytes.size;
    const next = groups[index + 1] ?? { number: frameCount, offset: end };
    const frames = Math.max(next.number - number, 1);
    return { number, frames, bytesEach: (next.offset - offset) / frames };
  });
  const most = stretches.reduce((most, { bytesEach }) => Math.max(most, bytesEach), 1);
  context.beginPath();
  for (const { number, frames, bytesEach } of stretches) {
    const [wide, tall] = [frames * scale, Math.max(Math.sqrt(bytesEach / most) * (height - 6), 1)];
    context.rect(number * scale, height - 2 - tall, wide > 4 ? wide - 1 : wide, tall);
  }
  context.fillStyle = "#4a5568";
  context.fill();

  const wide = Math.max(count * scale, LEAST_PAGE_WIDTH);
  const left = Math.min(first * scale, canvas.clientWidth - wide);
  [context.fillStyle, context.strokeStyle] = ["#62b6ff30", "#62b6ff"];
  context.fillRect(left, 0, wide, height);
  context.strokeRect(left + 0.5, 0.5, wide - 1, height - 1);
  context.fillStyle = "#fff";
  context.fillRect(current * scale, 0, 1.5, height);
}
