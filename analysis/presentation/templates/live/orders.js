// Dropped files. A scenario joins the list, and anything else is taken for sales and planned.

const planning = makeJob(byId("planned"));
let sales = null;

// Windows editors also save UTF-16, and their own code page.
async function textOf(file) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  try {
    return new TextDecoder({ 255: "utf-16le", 254: "utf-16be" }[bytes[0]] ?? "utf-8", { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

async function take(file) {
  if (/\.toml$/i.test(file.name)) {
    offer({ name: file.name, text: await textOf(file.slice(0, given.mostUpload)) });
    openView("warehouse");
    return pick(scenarios.length - 1);
  }
  sales = file;
  byId("file-name").textContent = file.name;
  openView("orders");
  byId("plan").requestSubmit();
}

byId("plan").addEventListener("submit", (event) => {
  event.preventDefault();
  if (!sales) return byId("file").click();
  const known = [...new FormData(event.target)].filter(([, value]) => value !== "");
  const query = new URLSearchParams([["name", sales.name.slice(-200)], ...known]);
  // One byte too many is enough to be refused.
  planning.start("The next orders", `plan?${query}`, sales.slice(0, given.mostUpload + 1), ({ files }) =>
    files.map(([label, name, text]) => [label, () => download(name, text)]));
});
byId("file").addEventListener("change", ({ target }) => {
  if (target.files.length) take(target.files[0]);
  target.value = "";
});
for (const kind of ["dragover", "dragleave", "drop"]) {
  addEventListener(kind, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dropping", kind === "dragover");
    if (kind === "drop" && event.dataTransfer.files.length) take(event.dataTransfer.files[0]);
  });
}
