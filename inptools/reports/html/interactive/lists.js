// The list of findings, and the tables of nodes and links. A row leads to the map.

const PRINTED_ROWS = 200;

function textColumn(title, text) {
  return { title, key: text, cell: text };
}

// The way into a row for the keyboard.
function jumpButton(model, text, jump) {
  const onclick = (event) => {
    event.stopPropagation();
    jump();
  };
  return Object.assign(button(text, onclick, "x-jump"), { title: model.say("Show on the map") });
}

function filterBox(model) {
  return make("input", { type: "search", placeholder: model.say("Filter"), ariaLabel: model.say("Filter") });
}

function worstText({ worst, unit }) {
  if (worst === null) return "";
  const rounded = Math.abs(worst) < 1 ? worst.toPrecision(3) : worst.toFixed(2);
  return `${localised(Number(rounded))} ${prettyUnit(unit)}`.trim();
}

function mountFindings(holder, map) {
  const { model } = map;
  // Notes are design advice, which has a section of its own.
  const findings = model.findings.filter((it) => it.listed && it.rank < MARKS.length);
  if (!findings.length) return holder.append(make("p", {}, model.say("Nothing to show.")));
  const say = (text) => model.say(text);
  const jump = (it) => it.target && map.reveal(it.target, it);
  const columns = [
    { title: say("Severity"), key: (it) => it.rank, cell: (it) => make("span", { className: `x-said x-rank${it.rank}` }, it.severity) },
    textColumn(say("Rule"), (it) => it.rule),
    { title: say("Element"), key: (it) => it.element, cell: (it) => (it.target ? jumpButton(model, it.element, () => jump(it)) : it.element) },
    { title: say("Time"), key: (it) => it.time, cell: (it) => it.clock },
    { title: say("Worst"), key: (it) => it.worst, cell: worstText, numeric: true },
    { title: say("Finding"), key: (it) => it.text, cell: (it) => make("div", { className: "x-words" }, it.text, make("small", {}, it.remedy)) },
  ];
  const grid = new Grid(model, say("Findings"), columns, findings, { onRow: jump, printRows: PRINTED_ROWS });
  const [severity, rule] = ["severity", "rule"].map((name) => {
    const counts = new Map();
    for (const finding of findings) counts.set(finding[name], (counts.get(finding[name]) ?? 0) + 1);
    const choices = [...counts].map(([value, count]) => option(value, `${value} (${count})`));
    return make("select", { name }, option("", say("All")), ...choices);
  });
  const box = filterBox(model);
  const passes = (it, wanted) =>
    [severity, rule].every(({ name, value }) => !value || it[name] === value) &&
    `${it.element} ${it.rule} ${it.text}`.toLowerCase().includes(wanted);
  const oninput = () => grid.filter((it) => passes(it, box.value.trim().toLowerCase()));
  const labelled = [make("label", {}, say("Severity"), severity), make("label", {}, say("Rule"), rule)];
  holder.append(make("div", { className: "x-bar", oninput }, ...labelled, box), grid.element);
}

function mountTables(holder, map) {
  const { model, state } = map;
  if (!model.times.length) return holder.append(make("p", {}, model.say("Nothing to show.")));
  const time = make("select", { name: "time" }, ...model.clocks.map((clock, frame) => option(frame, clock)));
  time.onchange = () => map.setFrame(Number(time.value));
  const box = filterBox(model);
  holder.append(make("div", { className: "x-bar" }, make("label", {}, model.say("Time"), time), box));
  for (const kind of KINDS) {
    const ids = model.ids[kind];
    const jump = (index) => map.reveal({ kind, index });
    const end = (title, nodes) => textColumn(model.say(title), (link) => model.ids.node[nodes[link]]);
    const columns = [
      { title: model.say("Id"), key: (index) => ids[index], cell: (index) => jumpButton(model, ids[index], () => jump(index)) },
      textColumn(model.say("Type"), (index) => model.groupOf({ kind, index }).noun),
      ...(kind === "link" ? [end("From node", model.start), end("To node", model.end)] : []),
      ...model.layersOf(kind).map((layer) => ({
        title: layer.label,
        key: (index) => layer.at(state.frame, index),
        cell: (index) => layer.text(state.frame, index),
        numeric: !layer.names,
      })),
    ];
    const title = model.say(kind === "node" ? "Nodes" : "Links");
    const printRows = ids.length <= PRINTED_ROWS ? PRINTED_ROWS : PAGE_ROWS;
    const grid = new Grid(model, title, columns, [...ids.keys()], { onRow: jump, printRows });
    const heading = make("h3");
    grid.element.dataset.kind = kind;
    holder.append(heading, grid.element);
    box.addEventListener("input", () => {
      const wanted = box.value.trim().toLowerCase();
      grid.filter((index) => ids[index].toLowerCase().includes(wanted));
    });
    map.onFrame.push(() => {
      time.value = state.frame;
      heading.textContent = `${title}, ${model.clocks[state.frame]}`;
      grid.refresh();
    });
  }
}
