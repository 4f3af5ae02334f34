// A page's scan, which can be zoomed and moved, and on which a line can be drawn.

import { element } from "./page.js";

const CLICK = 4; // A pointer that moves fewer pixels than this has not been dragged.
const [LEAST_ZOOM, MOST_ZOOM] = [1, 12];

export function scanView(page, { onChoose, onDraw }) {
  const [width, height] = page.size;
  const image = element("svg:image", { href: `/api/pages/${page.id}/picture`, width, height });
  const outlines = element("svg:g");
  const box = element("svg:rect", { class: "drawn" });
  const label = { role: "img", "aria-label": "The scan" };
  const svg = element("svg:svg", { viewBox: `0 0 ${width} ${height}`, ...label }, image, outlines, box);
  const frame = element("div", { class: "scan" }, svg);
  let zoom = 1;
  let drag = null;

  function pointOf({ clientX, clientY }) {
    const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(svg.getScreenCTM().inverse());
    return [Math.round(x), Math.round(y)];
  }

  // The point under the pointer, or else the middle of what is shown, stays where it is.
  function zoomBy(factor, event) {
    const shown = frame.getBoundingClientRect();
    const x = event ? event.clientX - shown.left : shown.width / 2;
    const y = event ? event.clientY - shown.top : shown.height / 2;
    const before = { zoom, left: frame.scrollLeft, top: frame.scrollTop };
    zoom = Math.min(Math.max(zoom * factor, LEAST_ZOOM), MOST_ZOOM);
    svg.style.width = `${100 * zoom}%`;
    const grown = zoom / before.zoom;
    frame.scrollTo((before.left + x) * grown - x, (before.top + y) * grown - y);
  }

  function showBox([x0, y0], [x1, y1]) {
    const sides = { x: Math.min(x0, x1), y: Math.min(y0, y1), width: Math.abs(x1 - x0), height: Math.abs(y1 - y0) };
    for (const [name, value] of Object.entries(sides)) box.setAttribute(name, value);
  }

  frame.addEventListener(
    "wheel",
    (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      zoomBy(Math.exp(-event.deltaY / 300), event);
    },
    { passive: false },
  );
  svg.onpointerdown = (event) => {
    if (event.button) return;
    const isDrawing = event.shiftKey || frame.classList.contains("drawing");
    drag = { start: event, last: event, corner: pointOf(event), isDrawing, line: event.target.dataset.line };
    svg.setPointerCapture(event.pointerId);
    event.preventDefault();
  };
  svg.onpointermove = (event) => {
    if (!drag) return;
    if (drag.isDrawing) showBox(drag.corner, pointOf(event));
    else frame.scrollBy(drag.last.clientX - event.clientX, drag.last.clientY - event.clientY);
    drag.last = event;
  };
  svg.onpointerup = (event) => {
    if (!drag) return;
    const distance = Math.hypot(event.clientX - drag.start.clientX, event.clientY - drag.start.clientY);
    if (distance < CLICK) onChoose(drag.line);
    else if (drag.isDrawing) onDraw([...drag.corner, ...pointOf(event)]);
    showBox([0, 0], [0, 0]);
    drag = null;
  };

  function showLines(lines) {
    const shown = lines.filter((line) => !line.detached);
    outlines.replaceChildren(
      ...shown.map((line) => element("svg:polygon", { points: line.polygon.join(" "), "data-line": line.id })),
    );
  }
  return { frame, zoomBy, showLines };
}
