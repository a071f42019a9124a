// What clicks, keys and drops do. The server works out every number and writes the HTML.

import "./marking.js";
import { cancel, change, download, go, poll, post, refresh, suggest } from "./server.js";

const KEYED = 600; // milliseconds for which a list that is stepped through by key may still move
let followed = null; // a dropped sheet, where the browser lets the page see it change
let keyedAt = 0;
let settling = null;

const on = (kind, handle) => document.addEventListener(kind, handle);
const asked = (element) => JSON.parse(element.dataset.change);
const isStudyFile = (file) => /\.(ya?ml|json)$/i.test(file.name);
const isPaper = (file) =>
  /\.(pdf|n?xml|[xm]?html?|mht|docx?|rtf|png|jpe?g|tiff?)$/i.test(file.name);
const step = () => document.getElementById("page").dataset.step;

function upload(file, more = {}) {
  return post(`drop?${new URLSearchParams({ name: file.name, ...more })}`, file);
}

// They are all sent before any is read.
async function addPapers(papers) {
  const [first] = await Promise.all(papers.map((file) => upload(file)));
  await go(
    `?${new URLSearchParams({ step: "papers", paper: papers[1] ? "" : (first?.paper ?? "") })}`,
  );
}

async function open(files, handles = []) {
  const [papers, others] = [files.filter(isPaper), files.filter((file) => !isPaper(file))];
  if (!others.length) {
    if (step() === "open") change({ do: "new" });
    return addPapers(papers);
  }
  followed = null;
  // A study file can name only a sheet that is open already.
  for (const file of others.toSorted((a, b) => isStudyFile(a) - isStudyFile(b))) {
    if (!(await upload(file))) return;
    const handle = handles[files.indexOf(file)];
    if (handle && !isStudyFile(file)) followed = { handle, at: file.lastModified };
  }
  await (papers.length ? addPapers(papers) : go("?"));
  if (followed && !document.getElementById("dropped")) {
    followed.draft = document.getElementById("page").dataset.draft;
  }
}

async function follow() {
  if (followed?.draft !== document.getElementById("page").dataset.draft) return;
  const file = await followed?.handle.getFile().catch(() => null);
  if (file && file.lastModified !== followed.at) {
    followed.at = file.lastModified;
    upload(file, { followed: 1 });
  }
}

on("click", (event) => {
  const link = event.target.closest("a[href^='?']");
  if (link && !(event.ctrlKey || event.metaKey || event.shiftKey)) {
    event.preventDefault();
    go(link.getAttribute("href"));
  }
  const button = event.target.closest("button");
  const data = button?.dataset ?? {};
  // The second click of a double one would land on whatever has taken the button's place.
  if (event.detail > 1 && !button?.matches("#undo, #redo")) return;
  if (data.confirm && !confirm(data.confirm)) return;
  if (data.change) change(asked(button), button);
  else if (data.download) download(data.download, data.as);
  else if ("pick" in data) document.getElementById("file").click();
  else if ("cancel" in data) cancel();
  else if ("again" in data) refresh();
  else if ("close" in data) button.parentElement.hidden = true;
});

on("change", ({ target }) => {
  if (target.type === "file") {
    open([...target.files]);
    target.value = "";
  } else if (target.dataset.values) {
    suggest(target.dataset.values, target.value).catch(() => {});
  } else if (target.dataset.change) {
    const value = target.type === "checkbox" ? target.checked : target.value;
    const send = () => change({ ...asked(target), value }, target);
    if (settling?.target === target) clearTimeout(settling.timer);
    if (target.tagName === "SELECT" && Date.now() - keyedAt < 50) {
      settling = { target, timer: setTimeout(send, KEYED) };
    } else send();
  }
});

on("submit", (event) => {
  event.preventDefault();
  const form = new FormData(event.target, event.submitter);
  if (event.target.dataset.find) {
    return go(`${event.target.dataset.find}&${new URLSearchParams(form)}`);
  }
  const unsent = document.getElementById(event.target.dataset.with);
  for (const entry of unsent ? new FormData(unsent) : []) form.append(...entry);
  const values = form.getAll("value");
  const unnamed = values.length > 1 ? values : values[0];
  const value = "named" in event.target.dataset ? Object.fromEntries(form) : unnamed;
  change({ ...asked(event.target), value }, event.target);
});

// A spare row is there before the next key, without waiting for the server to add it.
function growGrid(input) {
  const row = input.closest("[data-grows] tbody tr:last-child");
  if (!row || !input.value) return;
  const next = row.cloneNode(true);
  for (const box of next.querySelectorAll("input")) {
    box.dataset.box = box.dataset.box.replace(/\.\d+/, `.${row.rowIndex}`);
    box.id = `box-${box.dataset.box}`;
    box.ariaLabel = box.ariaLabel.replace(/row \d+/, `row ${row.rowIndex + 1}`);
    box.value = "";
  }
  row.after(next);
}

on("input", ({ target }) => {
  if (!target.dataset.box) return;
  growGrid(target);
  const value = target.type === "checkbox" ? (target.checked ? "yes" : "") : target.value;
  change({ do: "type", name: target.dataset.box, value }, target);
});

on("paste", (event) => {
  const value = event.clipboardData.getData("text/plain");
  const isTable = /[\t\n]|\d\S*\s+\S*\d/.test(value.trim());
  const isLabel = event.target.matches(".label") && !/[\t\n]/.test(value.trim());
  const isInGrid = event.target.closest?.(".grid") && !isLabel;
  const isOnPage = ["papers", "type"].includes(step()) && !event.target.matches?.("input");
  if ((isInGrid && isTable) || isOnPage) {
    event.preventDefault();
    const [html, name] = [event.clipboardData.getData("text/html"), event.target.dataset?.box];
    if (isOnPage && !value && event.clipboardData.files.length)
      open([...event.clipboardData.files]);
    else change({ do: "paste", name, value, html }, event.target);
  }
});

function moveInGrid(event) {
  const { target, key } = event;
  const cell = target.closest("td, th");
  const [row, column] = [cell.parentElement.rowIndex, cell.cellIndex];
  const to = {
    ArrowUp: [row - 1, column],
    ArrowDown: [row + 1, column],
    Enter: [row + 1, column],
    ArrowLeft: target.selectionEnd === 0 && [row, column - 1],
    ArrowRight: target.selectionStart === target.value.length && [row, column + 1],
  }[key];
  const next = to && target.closest("table").rows[to[0]]?.cells[to[1]]?.querySelector("input");
  if (next) {
    event.preventDefault();
    next.focus();
    next.select();
  }
}

on("keydown", (event) => {
  keyedAt = Date.now();
  const isCommand = event.ctrlKey || event.metaKey;
  if (event.key === "Enter" && (isCommand || event.target.matches("#singles input")))
    document.getElementById("finish")?.click();
  else if (event.target.matches(".grid input")) moveInGrid(event);
  else if (isCommand && event.key.toLowerCase() === "z" && !event.target.matches("input")) {
    document.getElementById(event.shiftKey ? "redo" : "undo").click();
  }
});

on("dragover", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  document.body.classList.add("dropping");
});
on("dragleave", () => document.body.classList.remove("dropping"));
on("drop", async (event) => {
  document.body.classList.remove("dropping");
  const files = [...event.dataTransfer.files];
  if (!files.length) return;
  event.preventDefault();
  const items = [...event.dataTransfer.items].filter((item) => item.kind === "file");
  const handles = items.map((item) => item.getAsFileSystemHandle?.().catch(() => null));
  open(files, await Promise.all(handles));
});

addEventListener("popstate", refresh);
setInterval(() => poll().then(follow), 700);
refresh();
