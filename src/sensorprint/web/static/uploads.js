// Files and whole folders, dropped or chosen. They are stored in the case, and then added as if they were picked.
import { ask } from "./requests.js";

// Each file, with the folders that it lies within.
export const chosen = (input) => [...input.files].map((file) => ({ file, within: file.webkitRelativePath.split("/").slice(0, -1) }));

export async function dropped({ items }) {
  const found = [];
  async function visit(entry, within) {
    if (entry.isFile) return found.push({ file: await new Promise((done, failed) => entry.file(done, failed)), within });
    const reader = entry.createReader();
    // Each call gives only some of a folder's entries.
    for (let some; (some = await new Promise((done, failed) => reader.readEntries(done, failed))).length; ) {
      for (const child of some) await visit(child, [...within, entry.name]);
    }
  }
  // The items are gone once the event is over, so all are taken at once.
  for (const [entry, file] of [...items].map((item) => [item.webkitGetAsEntry(), item.getAsFile()])) {
    if (entry) await visit(entry, []);
    else if (file) found.push({ file, within: [] });
  }
  return found;
}

// Returns the paths to add, and why any file was refused. `report` may throw, to cancel.
export async function upload(files, { upload: listing, most, refusal }, report) {
  // Two devices' folders often have one name, and must not run together.
  const batch = new Date().toISOString().replace(/\D/g, "");
  const [paths, refused] = [new Set(), []];
  for (const [index, { file, within }] of files.entries()) {
    report(`Uploading ${index + 1} of ${files.length}. Keep this page open.`);
    const folders = within.length ? [batch, ...within] : [];
    const query = new URLSearchParams([["name", file.name], ...folders.map((name) => ["within", name])]);
    if (file.size > most) refused.push(file.name + refusal);
    else await ask(`/upload/${listing}?${query}`, { method: "PUT", body: file }).then(
      async (response) => paths.add((await response.json())[within.length ? 1 : 0]),
      (error) => refused.push(error.message),
    );
  }
  return { paths, refused };
}
