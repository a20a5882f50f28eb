// Sends forms and uploads, keeps the page current, and helps to select. The server makes all markup.
const one = (selector, within = document) => within.querySelector(selector);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const BOX = "[data-selection] input[name=id]";
const GONE = "The workbench does not answer. Start it again, and open the address that it prints. Your work is kept.";

function say(sentences, warning = false) {
  const element = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });
  const close = Object.assign(element("button", "Close"), { onclick: () => say([]) });
  one("#said").className = warning ? "warning" : "";
  one("#said").replaceChildren(...(sentences.length ? [close] : []), ...sentences.map((text) => element("p", text)));
}

async function ask(address, options) {
  const response = await fetch(address, options).catch(() => Promise.reject(new Error(GONE)));
  if (!response.ok) throw new Error(await response.text());
  return response;
}

// Changes only what differs, so that the focus, the scroll position and typed text stay.
function morph(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  if (old.nodeType !== Node.ELEMENT_NODE || old.nodeName !== fresh.nodeName) return old.replaceWith(fresh);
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

async function refresh() {
  const page = new DOMParser().parseFromString(await (await ask(location.href)).text(), "text/html");
  const selected = selection();
  morph(one("#job"), one("#job", page));
  if (!one("main[data-still]")) morph(one("main"), one("main", page));
  select(selected);
}

async function poll() {
  try {
    const status = await (await ask("/status")).json();
    if (status.revision !== one("#job").dataset.revision) await refresh();
    if (one("#stage")) one("#stage").textContent = status.stage;
    if (one("progress") && status.total) Object.assign(one("progress"), { max: status.total, value: status.done });
  } catch (error) {
    say([error.message], true);
  }
  setTimeout(poll, one("progress") ? 400 : 1500);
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
  if (form.getAttribute("method") !== "post") return;
  event.preventDefault();
  if (form.dataset.confirm && !confirm(form.dataset.confirm)) return;
  const address = event.submitter?.getAttribute("formaction") ?? form.getAttribute("action");
  post(address, new URLSearchParams(new FormData(form, event.submitter))).catch((error) => say([error.message], true));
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

// The cookie has the token now, so it need not stay on the screen.
if (location.search.includes("token=")) history.replaceState(null, "", location.pathname);
say(JSON.parse(sessionStorage.said ?? "[]"));
delete sessionStorage.said;
poll();
