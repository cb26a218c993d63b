// The warehouse view. A scenario in hand is its text, and the changes that the sliders have made to that.

const given = JSON.parse(byId("given").textContent);
const player = makePlayer(14), job = makeJob(byId("job"));
const scenarios = [];
let current = null;
// `shown` is the last run that is whole, and `earlier` the one before the present move of a slider began.
let shown = null, earlier = null, moving = false, started = false;
let running = null, waiting = false;

const sliders = makeSliders(byId("sliders"), (name, value) => change({ [name]: value }), () => (moving = false));
const editor = makeEditor(byId("text"), byId("gutter"), (text) => {
  Object.assign(current, { text, changes: {} });
  step();
});

function change(values) {
  Object.assign(current.changes, values);
  if (!moving) earlier = shown;
  moving = true;
  job.close();
  rerun();
}

function step(changes = {}) {
  moving = false;
  change(changes);
  moving = false;
}

function work() {
  return { name: current.name, text: current.text, changes: current.changes };
}

// One run is asked for at a time, so answers cannot overtake each other. A slow one is given up.
async function rerun() {
  byId("view").setAttribute("aria-busy", true);
  if (running) {
    const { control, began } = running;
    if (!waiting) setTimeout(() => running?.control === control && control.abort(), began + 1500 - Date.now());
    waiting = true;
    return;
  }
  running = { control: new AbortController(), began: Date.now() };
  const [scenario, asked] = [current, { ...work(), cycles: Number(byId("cycles").value) || null }];
  const answer = {};
  await ask("run", asked, running.control.signal, (message) => {
    if (scenario === current && asked.text === current.text) receive(Object.assign(answer, message), message);
  });
  running = null;
  if (waiting) {
    waiting = false;
    rerun();
  } else {
    byId("view").setAttribute("aria-busy", false);
  }
}

function receive(answer, { sheet, run, figures, error, line }) {
  if (sheet) {
    byId("title").textContent = document.title = sheet.title;
    byId("description").textContent = sheet.description;
    byId("audit").disabled = !sheet.claims;
    byId("audit").title = sheet.claims ? "Check the claim against the twin" : "This scenario has no [claim] table";
    byId("optimize").disabled = !sheet.decides;
    byId("sliders").inert = false;
    sliders.show(sheet.controls, current.changes);
    if (!waiting) editor.show(sheet.text);
  }
  if (run) {
    player.load(run, earlier?.run);
    byId("cycle-word").textContent = `${run.cycle[0]}s`;
    byId("cycles").placeholder = run.series[run.cycle[1]].at(-1);
    if (!started) player.start(true);
    started = true;
  }
  if (figures) {
    shown = answer;
    showFigures(figures, earlier?.figures);
    byId("notes").replaceChildren();
    for (const note of answer.notes) add(byId("notes"), "p", {}, note);
    byId("notes").insertAdjacentHTML("afterbegin", answer.sites);
  }
  // Sliders would write over a text that cannot be read, so they wait until it is mended.
  if (error && !answer.sheet && current.text !== current.firstText && !Object.keys(current.changes).length) byId("sliders").inert = true;
  if (error || figures) showError(error, line);
}

function showFigures(figures, before = []) {
  byId("figures").replaceChildren();
  for (const { name, label, value, text, margin, share, better } of figures) {
    const tile = add(byId("figures"), "p", { "data-name": name, "data-value": value });
    add(tile, "span", { class: "quiet" }, label);
    add(add(tile, "b", {}, text), "small", {}, margin && ` ± ${margin}`);
    const was = before.find((each) => each.label === label)?.value, gap = value - was;
    const mark = add(tile, "span", { class: "change" });
    if (was === undefined) continue;
    if (Math.abs(gap) <= 1e-7 * Math.abs(was)) {
      mark.textContent = "no change";
      continue;
    }
    const signed = (value, digits) => `${value > 0 ? "+" : ""}${number(value, digits)}`;
    mark.textContent = share ? `${signed(100 * gap, 2)} points` : signed(gap, 3) + (was ? ` (${signed((100 * gap) / Math.abs(was), 2)}%)` : "");
    mark.classList.add(gap * better > 0 ? "better" : "worse");
  }
}

function showError(error, line) {
  const box = byId("error");
  box.hidden = !error;
  box.textContent = error ? `${error} ` : "";
  byId("view").classList.toggle("outdated", Boolean(error));
  editor.mark(line ?? null);
  if (!line) return;
  add(box, "button", { type: "button" }, `Go to line ${line}`).addEventListener("click", () => {
    openView("editor");
    editor.goTo(line);
  });
}

function offer({ name, title, text }) {
  scenarios.push({ name, text, firstText: text, changes: {} });
  add(byId("scenario"), "option", { value: name }, title && title !== name ? `${name}: ${title}` : name);
}

function pick(at) {
  byId("scenario").selectedIndex = at;
  [current, shown] = [scenarios[at], null];
  byId("cycles").value = byId("floor").value = "";
  byId("sliders").inert = true;
  editor.show(current.text);
  step();
}

function openView(name) {
  for (const button of document.querySelector(`[data-view=${name}]`).parentElement.children) {
    button.setAttribute("aria-pressed", button.dataset.view === name);
    byId(button.dataset.view).hidden = button.dataset.view !== name;
  }
}

for (const button of document.querySelectorAll("[data-view]")) button.addEventListener("click", () => openView(button.dataset.view));
byId("scenario").addEventListener("change", (event) => {
  openView("warehouse");
  pick(event.target.selectedIndex);
});
byId("cycles").addEventListener("change", (event) => event.target.reportValidity() && step());
byId("reset").addEventListener("click", () => {
  current.changes = {};
  step();
});
byId("download").addEventListener("click", () => {
  download(`${current.name.replace(/\.toml$/, "")}.toml`, byId("text").value);
  current.saved = current.text;
});
byId("optimize").addEventListener("click", () => {
  if (!byId("floor").reportValidity()) return;
  const asked = { ...work(), min_fill_rate: byId("floor").value ? byId("floor").value / 100 : null };
  job.start("The best policy", "optimize", asked, ({ policy }) => [["Use it", () => step(policy)]]);
});
byId("audit").addEventListener("click", () => job.start("The audit", "audit", { ...work(), first_text: current.firstText }));
addEventListener("beforeunload", (event) => {
  if (scenarios.some(({ text, firstText, saved }) => text !== firstText && text !== saved)) event.preventDefault();
});

given.scenarios.forEach(offer);
pick(0);
