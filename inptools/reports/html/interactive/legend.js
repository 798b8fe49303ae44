// The colours of the map, and the legend that explains them. Both scales run in lightness, for colour-blind readers.

const SCALES = {
  node: ["#440154", "#443983", "#31688e", "#21918c", "#35b779", "#90d743", "#fde725"],
  link: ["#9ecae1", "#6baed6", "#4292c6", "#2171b5", "#08519c", "#08306b", "#020f26"],
};
const INK = "#1f2933";
const PLAIN = "#9aa5b1";
const ABSENT = { node: "#ffffff", link: "#d5cfc4" };
const MARKS = ["#d55e00", "#e69f00"];
const CHOSEN = "#e6007e";

// The colour and line width of each class, and last of an element with no value.
function stylesOf(layer) {
  const count = layer.limits.length + 1;
  const styles = Array.from({ length: count }, (_, i) => {
    const step = count > 1 ? Math.round((6 * i) / (count - 1)) : 3;
    return { colour: SCALES[layer.kind][step], width: 1 + step * 0.4 };
  });
  return [...styles, { colour: ABSENT[layer.kind], width: 1 }];
}

function classNames({ classes, limits, values }) {
  if (classes) return classes;
  if (!limits.length) {
    const known = values.filter(Number.isFinite);
    const [low, high] = [Math.min, Math.max].map((pick) => known.reduce((a, b) => pick(a, b), known[0]));
    return known.length ? [low === high ? `${low}` : `${low} – ${high}`] : [];
  }
  const between = limits.slice(1).map((limit, i) => `${limits[i]} – ${limit}`);
  return [`< ${limits[0]}`, ...between, `≥ ${limits.at(-1)}`];
}

function legendKey(shape, style, text) {
  const swatch = make("i", { className: `x-key-${shape}` });
  Object.assign(swatch.style, style);
  return make("span", {}, swatch, text);
}

function legendOf(model, state) {
  const rows = KINDS.filter((kind) => state[kind]).map((kind) => {
    const layer = state[kind];
    const styles = stylesOf(layer);
    const key = ({ colour, width }, text) =>
      legendKey(kind, { background: colour, height: kind === "link" ? `${width + 1}px` : "" }, text);
    const keys = classNames(layer).map((name, i) => key(styles[i], layer.names ? name : localised(name)));
    if (layer.values.some(Number.isNaN)) keys.push(key(styles.at(-1), layer.absent ?? model.say("no value")));
    return make("div", {}, make("b", {}, layer.label), ...keys);
  });
  const symbols = model.groups
    .filter(({ name, first, stop }) => stop > first && name in SYMBOLS)
    .map(({ name, noun }) => make("span", {}, symbolPicture(name), noun));
  if (model.layer("status")?.values.includes(0)) symbols.push(legendKey("closed", {}, model.say("closed")));
  MARKS.forEach((colour, rank) => {
    const finding = state.marks && model.findings.find((it) => it.rank === rank && it.target);
    if (finding) symbols.push(legendKey("mark", { borderColor: colour }, finding.severity));
  });
  return [...rows, make("div", {}, ...symbols)];
}

function symbolPicture(name) {
  const canvas = make("canvas", { width: 40, height: 40, className: "x-key-symbol" });
  const pen = canvas.getContext("2d");
  pen.scale(2, 2);
  drawSymbol(pen, name, 10, 10, 0, 1, "#fff");
  return canvas;
}
