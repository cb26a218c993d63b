"use strict";
(() => {
  const byId = (id) => document.getElementById(id);
  const run = JSON.parse(byId("run").textContent);
  const [svg, slider, button] = [byId("levels"), byId("slider"), byId("play")];
  const [start, end] = [run.times[0], run.times.at(-1)];
  const format = (value) => (Math.abs(value) < 1e-7 ? 0 : value).toLocaleString("en",
    Math.abs(value) >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });
  const signed = (name, level) => (name === "backlog" ? -level : level);
  const largest = (values) => values.reduce((most, value) => Math.max(most, value), 0);

  function add(parent, tag, attributes = {}, text = "") {
    const node = parent instanceof SVGElement
      ? document.createElementNS(svg.namespaceURI, tag) : document.createElement(tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.textContent = text;
    return parent.appendChild(node);
  }

  function ticks(low, high, count) {
    const rough = (high - low) / count, power = 10 ** Math.floor(Math.log10(rough));
    const step = [1, 2, 5, 10].find((multiple) => multiple * power >= rough) * power;
    const found = [];
    for (let at = Math.ceil(low / step); at * step <= high; at++) found.push(at * step);
    return found;
  }

  function valueAt(values, time) {
    const next = run.times.findIndex((each) => each > time);
    if (next < 1) return values.at(next);
    const share = (time - run.times[next - 1]) / (run.times[next] - run.times[next - 1]);
    return values[next - 1] + share * (values[next] - values[next - 1]);
  }

  function drawLevels() {
    svg.replaceChildren();
    const { width, height } = svg.getBoundingClientRect();
    const levels = run.stores.flatMap(([name, values]) => values.map((level) => signed(name, level)));
    const low = -largest(levels.map((level) => -level)), high = largest(levels) || 1;
    const marks = ticks(low, high, 6);
    const left = 26 + 7 * largest(marks.map((mark) => format(mark).length));
    const [right, top, bottom] = [width - 10, 28, height - 38];
    const x = (time) => left + ((time - start) / (end - start)) * (right - left);
    const y = (level) => bottom - ((level - low) / (high - low)) * (bottom - top);
    for (const level of marks) {
      add(svg, "line", { x1: left, x2: right, y1: y(level), y2: y(level), stroke: level ? "#e6e6e6" : "#888" });
      add(svg, "text", { x: left - 6, y: y(level) + 4, "text-anchor": "end" }, format(level));
    }
    for (const time of ticks(start, end, width / 80)) {
      add(svg, "text", { x: x(time), y: bottom + 16, "text-anchor": "middle" }, format(time));
    }
    add(svg, "text", { x: (left + right) / 2, y: height - 5, "text-anchor": "middle" }, `time (${run.units.time})`);
    add(svg, "text", { transform: `translate(12 ${(top + bottom) / 2}) rotate(-90)`, "text-anchor": "middle" },
      `level (${run.units.goods})`);
    const shown = add(add(svg, "clipPath", { id: "past" }), "rect", { height });
    const past = add(svg, "g", { "clip-path": "url(#past)" });
    for (const [name, stretches] of run.phases) {
      for (const [from, to] of stretches) {
        add(past, "rect", { x: x(from), width: x(to) - x(from), y: top, height: bottom - top,
          fill: run.colours[name], opacity: 0.18 });
      }
    }
    for (const [name, values] of [...run.stores].reverse()) {
      const points = values.map((level, at) => `${x(run.times[at]).toFixed(1)},${y(signed(name, level)).toFixed(1)}`);
      add(past, "polyline", { points: points.join(" "), fill: "none", stroke: run.colours[name], "stroke-width": 2,
        "stroke-dasharray": name === "backlog" ? "5 3" : "none" });
    }
    for (const [dates, mark, row] of [[run.deliveries, "▼", 11], [run.payments, "◇", 23]]) {
      for (const time of dates) add(past, "text", { x: x(time), y: row, "text-anchor": "middle" }, mark);
    }
    const cursor = add(svg, "line", { y1: top, y2: bottom, stroke: "#222" });
    return (time) => {
      shown.setAttribute("width", time < end ? x(time) : width);
      for (const side of ["x1", "x2"]) cursor.setAttribute(side, x(time));
    };
  }

  function drawKey() {
    const entry = (label, style, mark = "") => {
      const item = add(byId("key"), "span");
      add(item, "i", { style }, mark);
      item.append(label);
    };
    for (const [name] of run.stores) entry(name, `height:3px;background:${run.colours[name]}`);
    for (const [name] of run.phases) entry(name, `height:1em;opacity:.3;background:${run.colours[name]}`);
    if (run.deliveries.length) entry("delivery", "", "▼");
    if (run.payments.length) entry("payment", "", "◇");
  }

  function drawAccounts() {
    add(byId("accounts"), "b", {}, `Cost so far (${run.units.money})`);
    const widest = largest(run.accounts.map(([, totals]) => largest(totals.map(Math.abs)))) || 1;
    const rows = run.accounts.map(([name, totals]) => {
      const line = add(byId("accounts"), "p");
      add(line, "span", {}, name);
      return [totals, add(line, "span"), add(byId("accounts"), "div")];
    });
    return (time) => rows.forEach(([totals, label, bar]) => {
      const total = valueAt(totals, time);
      label.textContent = format(total);
      bar.style.width = `${(100 * Math.abs(total)) / widest}%`;
      bar.style.background = run.colours[total < 0 ? "fresh" : "stock"];
    });
  }

  drawKey();
  const showAccounts = drawAccounts();
  let showLevels = drawLevels(), frame = null;

  function show() {
    const time = start + ((end - start) * slider.value) / slider.max;
    showLevels(time);
    showAccounts(time);
    const levels = run.stores.map(([name, values]) => `${name} ${format(valueAt(values, time))}`);
    const phases = run.phases.filter(([, stretches]) => stretches.some(([from, to]) => from <= time && time <= to));
    byId("clock").textContent = [`t = ${format(time)}`, ...levels, ...phases.map(([name]) => name)].join(" · ");
  }

  function pause() {
    cancelAnimationFrame(frame);
    frame = null;
    button.textContent = "Play";
  }

  function play() {
    const from = slider.value === slider.max ? 0 : Number(slider.value), began = performance.now();
    const advance = () => {
      slider.value = from + (performance.now() - began) / run.seconds;
      show();
      if (slider.value === slider.max) pause(); else frame = requestAnimationFrame(advance);
    };
    button.textContent = "Pause";
    advance();
  }

  button.addEventListener("click", () => (frame === null ? play() : pause()));
  slider.addEventListener("input", () => { pause(); show(); });
  window.addEventListener("resize", () => { showLevels = drawLevels(); show(); });
  show();
})();
