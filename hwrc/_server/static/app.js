// The four views, and the address that chooses one.

import { lineEditor, unsaved } from "./editor.js";
import { downloads, dropZone } from "./files.js";
import { focusLine, layoutView } from "./layout.js";
import { call, count, element, showError } from "./page.js";

const LISTED = 30;
const main = document.querySelector("main");
const query = document.querySelector("#query");
let archive = { pages: [] };

async function loadSummary() {
  archive = await call("pages");
  const total = (key) => archive.pages.reduce((sum, page) => sum + page[key], 0);
  document.title = document.querySelector("#name").textContent = archive.name;
  document.querySelector("#progress").textContent =
    `${total("checked").toLocaleString("en")} of ${count(total("lines"), "line")} checked`;
}

function column(heading, ...children) {
  return element("section", { class: "column" }, element("h1", {}, heading), ...children);
}

function source(line, note) {
  const link = element("a", { href: `#/page/${line.page}/${line.id}` }, line.title);
  return element("p", { class: "source" }, link, element("span", {}, note));
}

function pagesView() {
  const rows = archive.pages.map((page) =>
    element(
      "a",
      { href: `#/page/${page.id}` },
      element("span", {}, page.title),
      element("small", {}, `${page.checked} of ${count(page.lines, "line")} checked`),
      element("progress", { value: page.checked, max: page.lines || 1, "aria-hidden": true }),
    ),
  );
  const list = element("div", { class: "pages" });
  for (const row of rows) list.append(row);
  const zone = dropZone(archive.limit, (faults) => route().then(() => showError(faults.join("\n") || null)));
  if (!rows.length) return column("This archive is empty", zone);
  return column(count(rows.length, "page"), zone, downloads(archive.formats), list);
}

async function searchView(text, limit = LISTED) {
  query.value = decodeURIComponent(text);
  const { hits, truncated } = await call(`search?q=${text}&limit=${limit}`);
  // A line that matches twice is shown once, as it has one text to edit.
  const lines = hits.filter((hit, at) => hits.findIndex(({ id }) => id === hit.id) === at);
  const note = ({ score }) => (score === 0 ? "exact" : `score ${score.toFixed(1)}`);
  const more = element("a", { class: "more", href: `#/search/${text}/${2 * limit}` }, "Show more");
  return column(
    `${lines.length ? count(lines.length, "line") : "Nothing found"} for “${query.value}”`,
    ...lines.map((line) => lineEditor(line, source(line, note(line)))),
    truncated && more,
  );
}

async function queueView() {
  const lines = await call(`queue?limit=${LISTED}`);
  const view = column(
    lines.length ? "The least confident lines" : "Every line is checked",
    ...lines.map((line) => lineEditor(line, source(line))),
  );
  view.addEventListener("last", route);
  return view;
}

async function pageView(id) {
  const page = await call(`pages/${id}`);
  const at = archive.pages.findIndex((other) => other.id === page.id);
  const turn = (step, name, text) =>
    archive.pages[at + step] && element("a", { id: name, href: `#/page/${archive.pages[at + step].id}` }, text);
  const title = element("h1", {}, page.title);
  return layoutView(page, element("div", { class: "heading" }, title, turn(-1, "previous", "‹ Previous"), turn(1, "next", "Next ›")));
}

let visits = 0;
async function route() {
  const visit = ++visits;
  const [, name, ...parts] = location.hash.split("/");
  const views = { page: pageView, search: searchView, queue: queueView };
  try {
    await loadSummary();
    const view = await (Object.hasOwn(views, name) ? views[name] : pagesView)(...parts);
    if (visit !== visits) return; // A later view was asked for meanwhile.
    main.replaceChildren(view);
    if (!unsaved.size) showError(null);
    if (name === "page" && focusLine(parts[1])) return;
    (main.querySelector("textarea") ?? query).focus();
  } catch (error) {
    showError(error.message);
  }
}

query.form.onsubmit = (event) => {
  event.preventDefault();
  const address = `#/search/${encodeURIComponent(query.value)}`;
  if (location.hash === address) route();
  else location.hash = address;
};
document.onkeydown = (event) => {
  const link = event.altKey && !event.ctrlKey && { KeyN: "next", KeyP: "previous" }[event.code];
  if (link) document.getElementById(link)?.click();
  else if ((event.ctrlKey || event.metaKey) && event.key === "k") query.select();
  else return;
  event.preventDefault();
};
main.addEventListener("saved", () => loadSummary().catch((error) => showError(error.message)));
window.onbeforeunload = (event) => {
  if (unsaved.size) event.preventDefault();
};
window.onhashchange = route;
route();
