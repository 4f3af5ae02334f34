// One page: its scan, its lines and tables, and the tools that change them.

import { lineEditor, settled, unsaved } from "./editor.js";
import { call, element, showError } from "./page.js";
import { scanView } from "./scan.js";

export function focusLine(id) {
  const card = document.getElementById(`line-${id}`);
  card?.querySelector("textarea").focus({ preventScroll: true });
  card?.scrollIntoView({ block: "center", inline: "nearest" });
  return Boolean(card);
}

// Rows and columns are counted from 1 on the screen.
function tableOf(lines) {
  const numbers = (at) => [...new Set(lines.map(({ cell }) => cell[at]))].sort((a, b) => a - b);
  const cells = Map.groupBy(lines, ({ cell }) => `${cell[1]} ${cell[2]}`);
  const [rows, columns] = [numbers(1), numbers(2)];
  const heading = (number) => element("th", {}, `${number + 1}`);
  const cellOf = (row, column) =>
    element("td", {}, ...(cells.get(`${row} ${column}`) ?? []).map((line) => lineEditor(line)));
  return element(
    "table",
    {},
    element("tr", {}, element("th"), ...columns.map(heading)),
    ...rows.map((row) => element("tr", {}, heading(row), ...columns.map((column) => cellOf(row, column)))),
  );
}

function partsOf(lines) {
  const parts = [];
  for (const line of lines) {
    const last = parts.at(-1);
    if (line.cell && last?.[0].cell?.[0] === line.cell[0]) last.push(line);
    else parts.push([line]);
  }
  if (!parts.length) return [element("p", { class: "note" }, "No writing was found on this page.")];
  return parts.map((part) => (part[0].cell ? tableOf(part) : lineEditor(part[0])));
}

export function layoutView(page, heading) {
  const list = element("div", { class: "lines" });
  const scan = !page.fault && scanView(page, { onChoose: focusLine, onDraw: (box) => change("draw", { box }) });
  const [row, column] = ["Row", "Column"].map((name) =>
    element("input", { type: "number", min: 1, placeholder: name, "aria-label": name }),
  );
  let current = null; // It is the id of the line that last had the cursor.

  function tool(text, title, action) {
    const button = element("button", { type: "button", title }, text);
    button.onmousedown = (event) => event.preventDefault(); // The cursor stays in its line.
    button.onclick = action;
    return button;
  }

  function show(fresh) {
    const known = new Set(page.lines.map(({ id }) => id));
    page = { ...page, ...fresh };
    list.replaceChildren(...partsOf(page.lines));
    if (scan) scan.showLines(page.lines);
    undo.disabled = !page.change;
    focusLine(page.lines.find(({ id }) => !known.has(id))?.id ?? current);
  }

  async function change(action, details = {}) {
    await settled();
    if (page.lines.some(({ id }) => unsaved.has(id))) {
      return showError("Save what you have typed with Enter, or drop it with Esc, before you change the lines.");
    }
    const seen = [page.change, page.lines.map((line) => [line.id, line.correction ?? line.read])];
    const body = JSON.stringify({ action, line: current, seen, ...details });
    try {
      show(await call(`pages/${page.id}/layout`, { method: "POST", headers: { "Content-Type": "application/json" }, body }));
      showError(null);
      view.dispatchEvent(new CustomEvent("saved", { bubbles: true }));
    } catch (error) {
      if (error.status === 409) show(await call(`pages/${page.id}`));
      showError(`Not changed: ${error.message}`);
    }
  }

  function split() {
    const input = document.querySelector(`#line-${current} textarea`);
    change("split", { word: input?.value.slice(0, input.selectionStart).match(/\S+/g)?.length });
  }

  function setCell() {
    const place = row.value || column.value ? [row.value - 1, column.value - 1] : [null, null];
    change("cell", { row: place[0], column: place[1] });
  }

  const undo = tool("Undo", "Take back the last change to this page's lines", () => change("undo"));
  const draw = tool("Draw a line", "Drag a box round it. Holding Shift does the same", () =>
    draw.setAttribute("aria-pressed", scan.frame.classList.toggle("drawing")),
  );
  const tools = element(
    "div",
    { class: "tools" },
    ...(scan ? [tool("−", "Zoom out", () => scan.zoomBy(2 / 3)), tool("+", "Zoom in", () => scan.zoomBy(3 / 2)), draw] : []),
    tool("Split", "Split the line at the cursor", split),
    tool("Join", "Join the line with the next", () => change("join")),
    tool("Move up", "Put the line before its neighbour", () => change("move", { step: -1 })),
    tool("Move down", "Put the line after its neighbour", () => change("move", { step: 1 })),
    row,
    column,
    tool("Set cell", "With no row and column, the line leaves its table", setCell),
    undo,
  );
  const view = element(
    "section",
    { class: "split" },
    element("div", { class: "bar" }, heading, tools),
    scan ? scan.frame : element("div", { class: "scan" }, element("p", { class: "note" }, page.fault)),
    list,
  );
  list.addEventListener("focusin", ({ target }) => {
    const line = page.lines.find(({ id }) => `line-${id}` === target.closest(".line")?.id);
    if (!line) return;
    current = line.id;
    [row.value, column.value] = line.cell ? [line.cell[1] + 1, line.cell[2] + 1] : ["", ""];
    view.querySelector(".current")?.classList.remove("current");
    const outline = view.querySelector(`[data-line="${current}"]`);
    outline?.classList.add("current");
    outline?.scrollIntoView({ block: "nearest", inline: "nearest" });
  });
  show(page);
  return view;
}
