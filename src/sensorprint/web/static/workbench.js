// Sends forms and uploads, keeps the page current, and helps to select. The server makes all markup.
import { ask, download, send, showPictures } from "./requests.js";
import { chosen, dropped, upload } from "./uploads.js";
import { watchResult } from "./viewer.js";

const one = (selector, within = document) => within.querySelector(selector);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const BOX = "[data-selection] input[name=id]";

function say(sentences, warning = false, cancel = undefined) {
  const element = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });
  const close = Object.assign(element("button", cancel ? "Cancel" : "Close"), { onclick: cancel ?? (() => say([])) });
  // While a count goes up, its button stays where the pointer or the focus is.
  if (cancel && one("#said button")?.onclick === cancel) return (one("#said p").textContent = sentences[0]);
  one("#said").className = warning ? "warning" : "";
  one("#said").replaceChildren(...(sentences.length ? [close] : []), ...sentences.map((text) => element("p", text)));
}

const complain = (error) => say([error.message], true);

// Changes only what differs, so that the focus, the scroll position and typed text stay.
function morph(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  if (old.nodeType !== Node.ELEMENT_NODE || old.nodeName !== fresh.nodeName) return old.replaceWith(fresh);
  // A picture that has been fetched stays for as long as its address does.
  if (old.matches("img[data-src]")) return old.dataset.src === fresh.dataset.src || old.replaceWith(fresh);
  if (old.matches("details")) fresh.open = old.open;
  // A field that has been saved shows what the case holds, which another tab may have changed since.
  if (old.matches("[data-saved] [name]") && old !== document.activeElement && !unsaved.has(old)) {
    Object.assign(old, old.type === "checkbox" ? { checked: fresh.checked } : { value: fresh.value });
  }
  if (old.matches("textarea")) return;
  for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  const [olds, news] = [[...old.childNodes], [...fresh.childNodes]];
  if (olds.length !== news.length) return old.replaceChildren(...news);
  olds.forEach((child, index) => morph(child, news[index]));
}

const selection = () => new Set(all(`${BOX}:checked`).map((box) => box.value));

function select(values) {
  for (const box of all(BOX)) box.checked = values.has(box.value);
  if (one("#selected")) one("#selected").value = `${selection().size.toLocaleString("en")} selected`;
}

// A refusal replaces the page too, so that nothing stays on the screen that is no longer so.
async function refresh() {
  const response = await send(location.href, { headers: { Accept: "text/html" } });
  if (!response.headers.get("Content-Type")?.startsWith("text/html")) throw new Error(await response.text());
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  const [selected, old, fresh] = [selection(), one("main"), one("main", page)];
  document.title = page.title;
  for (const part of ["header", "#job"]) morph(one(part), one(part, page));
  // A still page keeps its zoom and its ticks until what it shows has changed.
  if (old.dataset.still !== fresh.dataset.still) {
    old.replaceWith(fresh);
    watchResult();
  } else if (!old.dataset.still) morph(old, fresh);
  select(selected);
  showPictures();
}

async function check() {
  const { classList } = document.body;
  try {
    const status = await (await ask("/status")).json();
    if (status.revision !== one("#job").dataset.revision) await refresh();
    if (one("#stage")) one("#stage").textContent = status.stage;
    if (one("progress") && status.total) Object.assign(one("progress"), { max: status.total, value: status.done });
    if (classList.contains("unchecked")) say([]);
    classList.remove("unchecked");
  } catch (error) {
    classList.add("unchecked");
    say([error.message, ...(one("main").hasChildNodes() ? ["Until then, this page may be out of date."] : [])], true);
  }
}

function poll() {
  setTimeout(() => check().then(poll), one("progress") ? 400 : 1500);
}

// What is typed is saved field by field, and nothing else happens until it has been.
const unsaved = new Set();
let saving = Promise.resolve(), pause;

function saveFields() {
  return (saving = saving.catch(() => {}).then(async () => {
    for (const field of [...unsaved]) {
      unsaved.delete(field);
      const body = new URLSearchParams({ [field.name]: field.type === "checkbox" && !field.checked ? "" : field.value });
      await ask(field.form.getAttribute("action"), { method: "POST", body, keepalive: `${body}`.length < 60_000 }).catch((error) => {
        if (field.isConnected) unsaved.add(field);
        throw error;
      });
    }
  }));
}

document.addEventListener("input", ({ target }) => {
  if (!target.closest("[data-saved]")) return;
  unsaved.add(target);
  clearTimeout(pause);
  // Half a rate or half a date means something else, so those wait until they are left.
  if (target.matches("textarea")) pause = setTimeout(() => saveFields().catch(complain), 500);
});
addEventListener("pagehide", saveFields);

async function post(address, body, more = []) {
  await saveFields();
  const { said, go } = await (await ask(address, { method: "POST", body })).json();
  if (go && go !== location.pathname) {
    sessionStorage.said = JSON.stringify([...said, ...more]);
    return location.assign(go);
  }
  say([...said, ...more]);
  select(new Set());
  await refresh();
}

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.matches("[data-saved]")) return event.preventDefault();
  if (form.getAttribute("method") !== "post") return;
  event.preventDefault();
  if (form.dataset.confirm && !confirm(form.dataset.confirm)) return;
  const address = event.submitter?.getAttribute("formaction") ?? form.getAttribute("action");
  post(address, new URLSearchParams(new FormData(form, event.submitter))).catch(complain);
});

document.addEventListener("click", (event) => {
  // After the first click of two, another button may have moved under the pointer.
  if (event.detail > 1 && event.target.matches("form button")) return event.preventDefault();
  const link = event.target.closest("a[href^='/'], a[href^='?']");
  const saves = link?.pathname.startsWith("/download/");
  if (!link || (!saves && (event.ctrlKey || event.metaKey || event.shiftKey))) return;
  event.preventDefault();
  if (saves) say(["Making the file…"]);
  saveFields().then(() => (saves ? download(new URL(link.href)).then(() => say([])) : location.assign(link.href))).catch(complain);
});

async function add(files) {
  const place = one("[data-upload]").dataset;
  if (place.upload !== "exhibits" && one("progress")) throw new Error("A job is running. Wait for it, or cancel it.");
  let cancelled = false;
  const cancel = () => (cancelled = true);
  const { paths, refused } = await upload(files, place, (sentence) => {
    if (cancelled) throw new Error("The upload was cancelled, and nothing was added.");
    say([sentence], false, cancel);
  });
  const said = [`Uploaded ${files.length - refused.length} of ${files.length}.`, ...refused];
  const body = new URLSearchParams([["by_folder", "on"], ...[...paths].map((path) => ["path", path])]);
  if (paths.size) await post(`/add/${place.upload}${place.query}`, body, said);
  else say(said, true);
}

for (const kind of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(kind, (event) => {
    event.preventDefault();
    if (!one("[data-upload]") || !event.dataTransfer.types.includes("Files")) return;
    document.body.classList.toggle("dropping", kind === "dragover");
    if (kind === "drop") dropped(event.dataTransfer).then(add).catch(complain);
  });
}

document.addEventListener("change", ({ target }) => {
  if (target.closest("[data-saved]")) saveFields().then(refresh).catch(complain);
  else if (target.id === "folders") {
    const starts = new Set(target.value.split(" "));
    select(new Set(all(BOX).map((box) => box.value).filter((value) => starts.has(value.slice(0, 12)))));
  } else if (target.type === "file") {
    add(chosen(target)).catch(complain);
    target.value = "";
  }
});

let lastTicked;
document.addEventListener("click", ({ target, shiftKey }) => {
  let boxes, ticked;
  if (target.matches("[data-all]")) {
    boxes = all(BOX, target.closest("section"));
    ticked = !boxes.every((box) => box.checked);
  } else if (target.matches(BOX)) {
    const ends = [target, shiftKey && lastTicked?.isConnected ? lastTicked : target].map((box) => all(BOX).indexOf(box));
    [boxes, ticked, lastTicked] = [all(BOX).slice(Math.min(...ends), Math.max(...ends) + 1), target.checked, target];
  } else return;
  for (const box of boxes) box.checked = ticked;
  select(selection());
});

document.addEventListener("keydown", (event) => {
  const list = event.target.closest(".tiles");
  if (!list) return;
  const columns = getComputedStyle(list).gridTemplateColumns.split(" ").length;
  const step = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -columns, ArrowDown: columns }[event.key];
  if (event.key === "Escape") one(".tools button").focus({ preventScroll: true });
  else if (step) all(BOX)[all(BOX).indexOf(event.target) + step]?.focus();
  // Enter would press the first role.
  else if (event.key === "Enter") event.target.click();
  else return;
  event.preventDefault();
});

// Browsers slow the timers of a hidden tab, and only a page that is asked for has its files read anew.
document.addEventListener("visibilitychange", () => document.hidden || refresh().catch(check));
// The browser cannot restore the position itself, since the frame is still empty when it tries.
addEventListener("scrollend", () => history.replaceState(scrollY, ""));

say(JSON.parse(sessionStorage.said ?? "[]"));
delete sessionStorage.said;
await refresh().catch(check);
if (history.state) scrollTo(0, history.state);
poll();
