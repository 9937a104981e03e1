// The map's controls. Users' text reaches the page only as textContent.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("map-data").textContent);
const cells = await shapesOf(data.geometry.cells);
const closures = await Promise.all(data.geometry.closures.map(shapesOf));
const commonClosures = await shapesOf(data.geometry.commonClosures);
const view = new View(data.geometry.size);
const slider = byId("frame"), tip = byId("tip");
let panels = [], loads = 0, playing = null, pointer = null;

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function offer(select, labels, wanted) {
  select.replaceChildren(...labels.map((label) => element("option", label)));
  select.selectedIndex = Math.max(0, labels.indexOf(wanted));
}

const variable = () => data.variables[byId("variable").selectedIndex];
const column = () => variable().columns[byId("column").selectedIndex];
const signed = (value) => `${value > 0 ? "+" : ""}${figure(value)}%`;
const percentage = (value) => (value === null ? data.unclear[1] : Number.isNaN(value) ? data.noData[1] : signed(value));
const valueIn = (panel, cell) => valueOf(panel.codes[slider.valueAsNumber * cells.length + cell], panel.least);

function offerColumns(wanted) {
  byId("per").textContent = variable().per.replace(/^./, (first) => first.toUpperCase());
  const names = variable().columns.map(({ name }) => name);
  offer(byId("column"), names, names.includes(wanted) ? wanted : data.first);
}

// The panels of one group or fleet: the baseline, and if there is one, a scenario and its change.
async function panelsOf({ units: usual, scale, chance }, { values, percents, range, least, units = usual }, scenario) {
  const amount = (which) => ({
    which, least, range, scale, units, name: data.scenarios[which], text: values[which],
    say: (value) => `${figure(value)} ${Number.isNaN(value) ? "" : units}`,
  });
  const change = {
    which: scenario, least: -1, scale: "ratio", chance, units: `against ${data.scenarios[0]}`,
    name: chance === "included" ? "Change, chance included," : "Change", text: percents[scenario - 1], say: percentage,
  };
  const wanted = percents.length ? [amount(0), amount(scenario), change] : [amount(0)];
  for (const panel of wanted) panel.codes = await unpack(panel.text, cells.length);
  return wanted;
}

async function load() {
  const scenario = byId("scenario").selectedIndex + 1, turn = ++loads;
  const catches = data.variables.find(({ key }) => key === "fleet_catch");
  const shown = await panelsOf(variable(), column(), scenario);
  const printed = catches ? await panelsOf(catches, catches.columns[0], scenario) : [];
  if (turn !== loads) return; // a later choice has overtaken this one
  panels = shown;
  draw();
  // Paper has no pickers, so it gets the map of the catch as well as the one on show.
  onbeforeprint = () => {
    byId("printed").hidden = !catches || column() === catches.columns[0];
    if (catches) paint(byId("printed"), printed, catches, catches.columns[0]);
  };
}

function paint(row, panels, { title }, { name }) {
  row.querySelector("h3").textContent = `${title}: ${name}, ${data.frames[slider.valueAsNumber]}`;
  row.querySelectorAll("figure").forEach((box, index) => {
    const panel = panels[index];
    box.querySelector("figcaption").replaceChildren(panel.name, " ", element("span", panel.units));
    box.querySelector(".legend").replaceChildren(...(panel.scale === "ratio" ? classLegend(panel) : rampLegend(panel)));
    const outlines = { own: closures[panel.which], common: commonClosures };
    const colours = (cell) => colourOf(panel, valueIn(panel, cell));
    drawMap(box.querySelector("canvas"), view, cells, colours, outlines, data.geometry.kmPerUnit);
  });
}

function part(className, background, ...children) {
  const made = Object.assign(element("div", ...children), { className });
  made.style.background = background;
  return made;
}

function rampLegend({ range: [low, high], scale }) {
  const steps = scale === "change" ? [0, 0.375, 0.5, 0.625, 1] : [0, 0.5, 1];
  const ticks = steps.map((step) => element("span", figure(low + step * (high - low))));
  return [part("ramp", `linear-gradient(to right, ${data.ramps[scale]})`), part("ticks", "", ...ticks)];
}

function classLegend({ chance }) {
  const greys = chance === "marked" ? [data.unclear, data.noData] : [data.noData];
  return [
    part("ramp classes", "", ...data.classes.colours.map((colour) => part("", colour))),
    part("edges", "", ...data.classes.ticks.map((tick) => element("span", tick))),
    part("greys", "", ...greys.map(([colour, label]) => element("span", part("swatch", colour), label))),
  ];
}

// Changes in amounts go by their square root, so that a wide, slight loss shows beside a local, large gain.
function colourOf({ range, scale }, value) {
  if (value === null) return data.unclear[0];
  if (Number.isNaN(value)) return data.noData[0];
  if (scale === "ratio") return data.classes.colours[data.classes.edges.filter((edge) => edge <= value).length];
  const [low, high] = range, ramp = data.ramps[scale];
  const share = scale === "change" ? (1 + Math.sign(value) * Math.abs(value / high) ** 0.5) / 2 : (value - low) / (high - low);
  return ramp[Math.round(Math.min(Math.max(share, 0), 1) * (ramp.length - 1))];
}

function draw() {
  if (!panels.length) return;
  paint(byId("shown"), panels, variable(), column());
  byId("date").textContent = data.frames[slider.valueAsNumber];
  byId("maps").classList.toggle("zoomed", view.zoom > 1);
  showTip();
}

function mapPoint(event) {
  const box = event.target.getBoundingClientRect();
  return view.matrix(box.width).inverse().transformPoint({ x: event.clientX - box.left, y: event.clientY - box.top });
}

function showTip() {
  const cell = pointer ? cellAt(cells, mapPoint(pointer)) : -1;
  tip.hidden = cell < 0;
  if (tip.hidden) return;
  const row = (name, value) => element("div", element("span", name), element("b", value));
  const heading = row(`Cell ${data.geometry.numbers[cell]}`, data.frames[slider.valueAsNumber]);
  tip.replaceChildren(heading, ...panels.map((panel) => row(panel.name, panel.say(valueIn(panel, cell)))));
  tip.style.left = `${Math.max(4, Math.min(pointer.clientX + 14, innerWidth - tip.offsetWidth - 20))}px`;
  tip.style.top = `${Math.max(4, pointer.clientY - tip.offsetHeight - 14)}px`;
}

function pause() {
  clearTimeout(playing);
  playing = null;
  byId("play").textContent = "Play";
}

function play() {
  byId("play").textContent = "Pause";
  slider.value = (slider.valueAsNumber + 1) % data.frames.length;
  playing = setTimeout(play, Math.min(Math.max(8000 / data.frames.length, 60), 600));
  draw();
  if (slider.value === slider.max) pause();
}

function zoom(factor, centre = view.centre) {
  view.moveTo(centre, view.zoom * factor);
  draw();
}

for (const canvas of document.querySelectorAll("#maps canvas")) {
  canvas.style.aspectRatio = view.aspect;
  canvas.onpointerdown = canvas.onpointermove = (event) => {
    const dragged = event.type === "pointermove" && event.buttons && view.zoom > 1 && pointer;
    const [from, to] = dragged ? [mapPoint(pointer), mapPoint(event)] : [];
    pointer = event;
    if (dragged) zoom(1, [view.centre[0] + from.x - to.x, view.centre[1] + from.y - to.y]);
    else showTip();
  };
  canvas.onpointerleave = (event) => event.pointerType === "touch" || hideTip();
  canvas.ondblclick = (event) => zoom(2, [mapPoint(event).x, mapPoint(event).y]);
}

function hideTip() {
  pointer = null;
  showTip();
}

offer(byId("variable"), data.variables.map(({ title }) => title));
offer(byId("scenario"), data.scenarios.slice(1));
slider.max = data.frames.length - 1;
slider.value = slider.max;
offerColumns(data.first);
slider.oninput = () => (pause(), draw());
byId("variable").onchange = () => (offerColumns(byId("column").selectedOptions[0].textContent), load());
byId("column").onchange = byId("scenario").onchange = load;
byId("play").onclick = () => (playing ? pause() : play());
byId("zoom-in").onclick = () => zoom(2);
byId("zoom-out").onclick = () => zoom(0.5);
addEventListener("scroll", hideTip);
addEventListener("resize", draw);
await load();
