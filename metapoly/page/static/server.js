// Talks to the server. Changes go in order; of the views asked for, only the last is shown.

import { morph } from "./morph.js";

const byId = (id) => document.getElementById(id);
const SLOW = 400; // milliseconds before the progress bar shows
const works = new Set();
let queue = Promise.resolve();
let waiting = 0; // changes that the server has not confirmed
let viewing = null;
let focusNext = null;
let selected = null;
let place = null;

class Refusal extends Error {}

// With no server to keep what is typed, nothing can be typed.
function showGone(isGone) {
  byId("gone").hidden = !isGone;
  document.body.classList.toggle("gone", isGone);
  byId("page").inert = isGone;
}

async function request(address, options) {
  const response = await fetch(address, options);
  showGone(response.status === 403);
  if (response.ok) return response;
  const told = await response.json().catch(() => ({}));
  throw new Refusal(told.message ?? "The server did not take that.");
}

export function say(text, source) {
  const field = source?.isConnected && source.closest(".field");
  if (field) {
    const note = Object.assign(document.createElement("p"), { textContent: text });
    note.className = "problem refused";
    note.setAttribute("role", "alert");
    field.append(note);
    note.scrollIntoView({ block: "nearest" });
  } else {
    byId("message").firstElementChild.textContent = text;
    byId("message").hidden = false;
  }
}

function complain(error, source) {
  if (error instanceof Refusal) say(error.message, source);
  else if (error instanceof TypeError) showGone(true);
  else if (error.name !== "AbortError") say(error.message);
}

async function work(doing, control, task) {
  works.add(control);
  const timer = setTimeout(() => {
    byId("doing").textContent = doing;
    byId("working").hidden = false;
  }, SLOW);
  try {
    await task(control.signal);
  } catch (error) {
    complain(error);
  } finally {
    clearTimeout(timer);
    works.delete(control);
    if (!works.size) byId("working").hidden = true;
  }
}

function markStale() {
  viewing?.abort();
  byId("cancelled").hidden = true;
  document.body.setAttribute("aria-busy", "true");
}

function moveFocus(before) {
  const wanted = document.querySelector("[data-wanted]");
  const target = byId(focusNext) ?? (focusNext === "" ? wanted : null);
  target?.focus();
  if (target && target === wanted) {
    (wanted.querySelector(".bad") ?? wanted.firstElementChild).scrollIntoView({ block: "center" });
  }
  if (target === wanted) wanted?.querySelector("[data-opens]")?.click();
  if (!target && before !== document.body && !before.isConnected) byId("main").focus();
  focusNext = null;
}

// A result that has just been selected is brought into view, and so are its cells.
function showSelected() {
  const result = document.querySelector("[data-shown]");
  if (result && result !== selected) {
    result.scrollIntoView({ block: "nearest" });
    byId("printed").querySelector(".own")?.scrollIntoView({ block: "nearest" });
  }
  selected = result;
}

// The Papers step opens where it was left, and the paper on show is in view in their list.
function keepPlace(step, query) {
  const { draft } = byId("page").dataset;
  const link = document.querySelector("header a[href='?step=papers']");
  if (step === "papers") {
    if (place?.address !== `?${query}`)
      document.querySelector("#papers [aria-current]")?.scrollIntoView({ block: "nearest" });
    place = { draft, address: `?${query}` };
  } else if (link && place?.draft === draft) link.setAttribute("href", place.address);
}

async function showView(signal) {
  const html = await (await request(`view${location.search}`, { signal })).text();
  signal.throwIfAborted();
  const focused = document.activeElement;
  morph(byId("page"), new DOMParser().parseFromString(html, "text/html").getElementById("page"));
  const { title, step } = byId("page").dataset;
  const query = new URLSearchParams(location.search);
  query.set("step", step);
  history.replaceState(null, "", `?${query}`);
  document.title = title;
  keepPlace(step, query);
  const result = byId("result").textContent;
  if (byId("spoken").textContent !== result) byId("spoken").textContent = result;
  moveFocus(focused);
  showSelected();
  const tab = byId("tab");
  const isOld = tab && tab.loaded !== tab.dataset.source;
  tab?.setAttribute("aria-busy", isOld);
  document.body.removeAttribute("aria-busy");
  if (!isOld) return;
  const content = await (await request(tab.dataset.source, { signal })).text();
  signal.throwIfAborted();
  tab.innerHTML = content;
  tab.loaded = tab.dataset.source;
  tab.setAttribute("aria-busy", false);
}

export async function refresh() {
  markStale();
  if (waiting) return;
  viewing = new AbortController();
  const isOnPapers = new URLSearchParams(location.search).get("step") === "papers";
  await work(isOnPapers ? "Reading the papers" : "Working out the result", viewing, showView);
}

export function go(address) {
  history.pushState(null, "", address);
  focusNext ??= "";
  return refresh();
}

// `source` is the control that asked. It may say where to go next, and where to put the focus.
export function post(address, body, source) {
  const { then, focus } = source?.dataset ?? {};
  markStale();
  waiting += 1;
  byId("message").hidden = true;
  queue = queue.then(async () => {
    let [answer, failure] = [null, null];
    try {
      answer = await (await request(address, { method: "POST", body })).json();
      if (then || answer.next) history.pushState(null, "", then || answer.next);
      if (focus) focusNext = focus;
      if (source?.tagName === "FORM") source.reset();
    } catch (error) {
      if (error instanceof TypeError) byId("unkept").hidden = false;
      failure = error;
    }
    waiting -= 1;
    refresh().then(() => failure && complain(failure, source));
    return answer;
  });
  return queue;
}

export function change(asked, source) {
  return post("change", JSON.stringify({ draft: byId("page").dataset.draft, ...asked }), source);
}

export function cancel() {
  for (const control of works) control.abort();
  byId("cancelled").hidden = !document.querySelector("[aria-busy=true]");
}

export function download(address, name) {
  return work(`Writing ${name}`, new AbortController(), async (signal) => {
    await queue;
    const href = URL.createObjectURL(await (await request(address, { signal })).blob());
    Object.assign(document.createElement("a"), { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  });
}

export async function suggest(among, name) {
  const found = await request(`values?${new URLSearchParams({ among, name })}`);
  byId("values").replaceChildren(...(await found.json()).map((value) => new Option(value)));
}

// Shows how far the work has come, and notices a file that has changed on disk.
export async function poll() {
  try {
    const { version, progress } = await (await request("status")).json();
    const bar = document.querySelector("#working progress");
    if (progress[1]) bar.value = progress[0] / progress[1];
    else bar.removeAttribute("value");
    const isIdle = !waiting && !document.body.hasAttribute("aria-busy");
    if (isIdle && version > Number(byId("page").dataset.version)) refresh();
  } catch {
    showGone(true);
  }
}
