// Talking to the server. An answer is a series of messages, and a failure is one more: { error }.

const byId = (id) => document.getElementById(id);

async function ask(path, asked, signal, receive) {
  const file = asked instanceof Blob;
  for await (const message of messages(path, {
    method: "POST", signal, body: file ? asked : JSON.stringify(asked),
    headers: { "Content-Type": file ? "application/octet-stream" : "application/json" },
  })) {
    if (!signal.aborted) receive(message);
  }
}

async function* messages(path, request) {
  try {
    const response = await fetch(path, request);
    if (!response.ok) return yield { error: await response.text() };
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    for (let piece, rest = ""; !(piece = await reader.read()).done;) {
      const lines = (rest + piece.value).split("\n");
      rest = lines.pop();
      yield* lines.map((line) => JSON.parse(line));
    }
  } catch {
    yield { error: "The server does not answer. Is twin serve still running?" };
  }
}

function download(name, text) {
  const link = Object.assign(document.createElement("a"), { download: name, href: URL.createObjectURL(new Blob([text])) });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

// A panel for long work: its progress and Cancel, and then its answer. The server has escaped that HTML.
function makeJob(panel) {
  let control = null, opener = null;

  function close() {
    control?.abort();
    if (panel.contains(document.activeElement)) opener?.focus();
    panel.hidden = true;
    panel.replaceChildren();
  }

  async function start(title, path, asked, buttonsFor = () => []) {
    close();
    [control, opener, panel.hidden] = [new AbortController(), document.activeElement, false];
    const { signal } = control, head = add(panel, "div", { class: "head" });
    add(head, "h2", {}, title);
    const bar = add(head, "progress", { "aria-label": title }), spent = add(head, "span", { class: "quiet" });
    const button = add(head, "button", { type: "button" }, "Cancel"), body = add(panel, "div", { "aria-live": "polite" });
    button.addEventListener("click", close);
    button.focus();
    const began = Date.now(), timer = setInterval(() => (spent.textContent = `${Math.round((Date.now() - began) / 1000)} s`), 1000);
    await ask(path, asked, signal, (message) => {
      if (message.progress) [bar.max, bar.value] = [message.progress[1], message.progress[0]];
      if (message.error) add(body, "p", { class: "error" }, message.error);
      if (!message.html) return;
      body.innerHTML = message.html;
      for (const [label, act] of buttonsFor(message)) {
        const offered = add(head, "button", { type: "button", class: "primary" }, label);
        offered.addEventListener("click", act);
        button.before(offered);
      }
    });
    clearInterval(timer);
    bar.remove();
    spent.remove();
    button.textContent = "Close";
    if (!signal.aborted) panel.scrollIntoView({ block: "nearest" });
  }

  panel.addEventListener("keydown", (event) => event.key === "Escape" && close());
  return { start, close };
}
