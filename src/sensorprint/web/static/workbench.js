// Sends forms and uploads, keeps the page current, and helps to select. The server makes all markup.
import { GONE, ask, download, send, showPictures } from "./requests.js";
import { watchResult } from "./viewer.js";

const one = (selector, within = document) => within.querySelector(selector);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const BOX = "[data-selection] input[name=id]";

function say(sentences, warning = false) {
  const element = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });
  const close = Object.assign(element("button", "Close"), { onclick: () => say([]) });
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

function save(address) {
  say(["Making the file…"]);
  download(address).then(() => say([]), complain);
}

async function post(address, body) {
  const { said, go } = await (await ask(address, { method: "POST", body })).json();
  if (go) {
    sessionStorage.said = JSON.stringify(said);
    return location.assign(go);
  }
  say(said);
  select(new Set());
  await refresh();
}

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.matches("[action^='/download/']")) {
    event.preventDefault();
    save(new URL(`${form.action}?${new URLSearchParams(new FormData(form))}`));
  }
  if (form.getAttribute("method") !== "post") return;
  event.preventDefault();
  if (form.dataset.confirm && !confirm(form.dataset.confirm)) return;
  const address = event.submitter?.getAttribute("formaction") ?? form.getAttribute("action");
  post(address, new URLSearchParams(new FormData(form, event.submitter))).catch(complain);
});

document.addEventListener("click", (event) => {
  if (!event.target.matches("a[href^='/download/']")) return;
  event.preventDefault();
  save(new URL(event.target.href));
});

async function upload(files) {
  const { upload: listing, most, refusal } = one("[data-upload]").dataset;
  const refused = [];
  for (const [index, file] of files.entries()) {
    say([`Uploading ${index + 1} of ${files.length}. Keep this page open.`]);
    if (file.size > most) refused.push(file.name + refusal);
    else await ask(`/upload/${listing}?name=${encodeURIComponent(file.name)}`, { method: "PUT", body: file })
      .catch((error) => refused.push(error.message === GONE ? `${file.name} was not added. If it is a folder, drop its photos.` : error.message));
  }
  // If a job is running, the album offers a button for this.
  if (listing === "album" && refused.length < files.length) await post("/sort").catch(() => {});
  say([`Uploaded ${files.length - refused.length} of ${files.length}.`, ...refused], refused.length > 0);
}

for (const kind of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(kind, (event) => {
    event.preventDefault();
    if (!one("[data-upload]") || !event.dataTransfer.types.includes("Files")) return;
    document.body.classList.toggle("dropping", kind === "dragover");
    if (kind === "drop") upload([...event.dataTransfer.files]);
  });
}

document.addEventListener("change", ({ target }) => {
  if (target.type === "file") upload([...target.files]);
  else if (target.matches(".tools select")) select(new Set(target.value.split(" ")));
  if (target.type === "file") target.value = "";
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
