{% include "player/drawing.js" %}
{% include "player/diagram.js" %}
{% include "player/charts.js" %}

// Plays runs in the markup of player.html. A new run takes over at the same share of its length.
function makePlayer(seconds) {
  const [root, picture, charts, button, slider, clock] =
    ["player", "diagram", "charts", "play", "slider", "clock"].map((id) => document.getElementById(id));
  let run = null, earlier = null, parts = [], frame = null, width = 0;

  function draw() {
    width = root.clientWidth;
    if (!run || !width) return;
    // The page would jump if it grew shorter while the charts are drawn anew.
    charts.style.minHeight = `${charts.offsetHeight}px`;
    charts.replaceChildren();
    const figures = run.charts.map(() => add(charts, "figure"));
    const accounts = add(charts, "figure", { class: "accounts" });
    parts = [
      drawDiagram(picture, run, width < 520 ? run.tall : run.wide),
      drawAccounts(accounts, run),
      ...run.charts.map((chart, at) => drawChart(figures[at], run, chart, earlier, at === 0)),
    ];
    charts.style.minHeight = "";
    show();
  }

  function show() {
    const times = run.series[run.times];
    const time = times[0] + ((times.at(-1) - times[0]) * slider.value) / slider.max, read = readerAt(run, time);
    for (const part of parts) part(time, read);
    const when = `${run.cycle[0]} ${Math.floor(read(run.cycle[1]))} · t = ${number(time)}`;
    const lines = run.charts.filter(({ title }) => title === "Stock" || title === "Backlog").flatMap((chart) => chart.lines);
    const levels = lines.map(([name, , at]) => `${name} ${number(read(at))}`);
    const phases = run.phases.filter(([, , stretches]) => stretches.some(([from, to]) => from <= time && time <= to));
    clock.textContent = [when, ...phases.map(([name]) => name)].join(" · ");
    slider.setAttribute("aria-valuetext", [when, ...levels].join(" · "));
  }

  function pause() {
    cancelAnimationFrame(frame);
    frame = null;
    button.textContent = "Play";
  }

  function play(again = false) {
    const from = slider.value === slider.max ? 0 : Number(slider.value), began = performance.now();
    const advance = () => {
      const reached = from + (performance.now() - began) / seconds;
      slider.value = again ? reached % slider.max : reached;
      if (root.clientWidth) show();
      if (!again && slider.value === slider.max) pause(); else frame = requestAnimationFrame(advance);
    };
    cancelAnimationFrame(frame);
    button.textContent = "Pause";
    advance();
  }

  button.addEventListener("click", () => run && (frame === null ? play() : pause()));
  slider.addEventListener("input", () => { pause(); if (run) show(); });
  new ResizeObserver(() => root.clientWidth !== width && requestAnimationFrame(draw)).observe(root);
  return {
    load(next, faint = null) {
      [run, earlier] = [next, faint];
      draw();
    },
    start(again) {
      if (!matchMedia("(prefers-reduced-motion: reduce)").matches) play(again);
    },
  };
}
