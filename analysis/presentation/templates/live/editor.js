// The scenario's text, with numbered lines and a mark on the line at fault.

function makeEditor(area, gutter, edited) {
  let faulty = null, timer = null;

  function numberLines() {
    const count = area.value.split("\n").length;
    if (gutter.children.length !== count) {
      gutter.replaceChildren();
      for (let line = 1; line <= count; line++) add(gutter, "div", {}, line);
    }
    gutter.querySelector(".fault")?.classList.remove("fault");
    gutter.children[faulty - 1]?.classList.add("fault");
    area.style.setProperty("--fault", faulty ? faulty - 1 : -9);
    gutter.scrollTop = area.scrollTop;
  }

  function flush() {
    if (timer === null) return;
    clearTimeout(timer);
    timer = null;
    edited(area.value);
  }

  area.addEventListener("scroll", () => (gutter.scrollTop = area.scrollTop));
  area.addEventListener("blur", flush);
  area.addEventListener("input", () => {
    numberLines();
    clearTimeout(timer);
    timer = setTimeout(flush, 350);
  });
  return {
    // What is being typed is never replaced.
    show(text) {
      if (timer === null && area.value !== text) area.value = text;
      numberLines();
    },
    mark(line) {
      faulty = line;
      area.setAttribute("aria-invalid", Boolean(line));
      numberLines();
    },
    goTo(line) {
      const start = area.value.split("\n").slice(0, line - 1).reduce((sum, each) => sum + each.length + 1, 0);
      area.focus();
      area.setSelectionRange(start, start);
      area.scrollTop = (line - 4) * gutter.firstChild.offsetHeight;
    },
  };
}
