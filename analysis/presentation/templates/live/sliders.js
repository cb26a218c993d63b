// A slider and a box for each parameter. `moved(name, value)` hears each value, and `released()` the last.

function makeSliders(root, moved, released) {
  let rows = new Map(), outline = "";

  function addRow({ name, words, unit, comment, choices }, at) {
    const row = add(root, "div", { class: "control", "data-name": name, title: comment });
    const label = add(row, "label", { id: `label-${at}`, for: `control-${at}` }, words ? `${words} ` : name);
    if (words && words !== name.replaceAll("_", " ")) add(label, "span", { class: "quiet" }, `(${name})`);
    const named = { "aria-labelledby": `label-${at} unit-${at}` };
    const slider = add(row, choices ? "select" : "input", { id: `control-${at}`, ...named, ...(choices ? {} : { type: "range" }) });
    for (const choice of choices ?? []) add(slider, "option", {}, choice);
    const box = choices ? slider : add(row, "input", { type: "number", step: "any", ...named });
    add(row, "span", { id: `unit-${at}`, class: "unit" }, unit);
    slider.addEventListener("input", () => {
      box.value = slider.value;
      moved(name, choices ? slider.value : Number(slider.value));
    });
    slider.addEventListener("change", released);
    if (!choices) {
      box.addEventListener("change", () => {
        if (box.value === "") return (box.value = rows.get(name).value);
        place(slider, Number(box.value));
        moved(name, Number(box.value));
        released();
      });
    }
    return [name, { row, slider, box }];
  }

  function place(slider, value) {
    if (slider.type === "range") [slider.min, slider.max] = [Math.min(slider.min, value), Math.max(slider.max, value)];
    slider.value = value;
  }

  function build(controls) {
    root.replaceChildren();
    rows = new Map(controls.map((control, at) => {
      if (control.decision !== controls[at - 1]?.decision) add(root, "h2", {}, control.decision ? "Decisions" : "Parameters");
      return addRow(control, at);
    }));
    if (!controls.length) add(root, "p", { class: "quiet" }, "This scenario has no parameters; change its text instead.");
  }

  return {
    // The slider in hand keeps its range and its place, or it would slip from under the pointer.
    show(controls, changes) {
      const next = JSON.stringify(controls.map((each) => [each.name, each.words, each.unit, each.decision, each.choices]));
      if (next !== outline) build(controls);
      outline = next;
      for (const { name, value, min, max, step, choices } of controls) {
        const control = rows.get(name), changed = Object.hasOwn(changes, name);
        control.value = changed ? changes[name] : value;
        control.row.classList.toggle("changed", changed);
        if (changed && control.row.contains(document.activeElement)) continue;
        if (!choices && !(changed && control.slider.max)) Object.assign(control.slider, { min, max, step });
        place(control.slider, control.value);
        control.box.value = choices ? control.value : Number(control.value.toPrecision(7));
      }
    },
  };
}
