// Every request carries the key, so pictures and downloads are fetched here, and not by the browser.
export const GONE = "The workbench does not answer. Start it again, and open the address that it prints. Your work is kept.";

// The frame brings the key once, for the printed address. Other tabs find it in this origin's storage.
const { dataset } = document.documentElement;
if (dataset.key) localStorage.setItem("key", dataset.key);
delete dataset.key;
if (location.search.startsWith("?token=")) history.replaceState(null, "", location.pathname);

export function send(address, options = {}) {
  const headers = { ...options.headers, Authorization: `Bearer ${localStorage.getItem("key")}` };
  return fetch(address, { ...options, headers }).catch(() => Promise.reject(new Error(GONE)));
}

export async function ask(address, options) {
  const response = await send(address, options);
  if (!response.ok) throw new Error(await response.text());
  return response;
}

const fetched = async (address, options) => URL.createObjectURL(await (await ask(address, options)).blob());

export async function download(address) {
  const href = await fetched(address);
  Object.assign(document.createElement("a"), { href, download: address.pathname.split("/").pop() }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

// A picture that cannot be had leaves its alternative text.
export async function showPicture(image, address) {
  image.dataset.src = address;
  const source = await fetched(address, { priority: "low" }).catch(() => "data:,");
  if (image.dataset.src !== address) return URL.revokeObjectURL(source);
  URL.revokeObjectURL(image.src);
  image.src = source;
}

const nearby = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) {
    if (!isIntersecting) continue;
    nearby.unobserve(target);
    showPicture(target, target.dataset.src);
  }
}, { rootMargin: "600px" });

// An album has thousands, so each is fetched only once it is nearly in view.
export function showPictures() {
  nearby.disconnect();
  for (const image of document.querySelectorAll("img[data-src]:not([src])")) nearby.observe(image);
}
