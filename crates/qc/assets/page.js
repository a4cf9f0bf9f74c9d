// Draws each plot of the report. Names from the user are only ever set as text.
"use strict";

// Okabe and Ito's colours, which readers with colour blindness can tell apart.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#6b7280"];
const HEIGHT = 230;
// A little more than half a page, so that the letters shrink only to those of the captions.
const PRINTED_WIDTH = 400;
const FONT = getComputedStyle(document.body).fontFamily;
const AXIS = {
  stroke: "#5b6776", font: `12px ${FONT}`, labelFont: `12px ${FONT}`, labelSize: 18,
  grid: { stroke: "#edf0f4", width: 1 }, ticks: { show: false },
};

const precise = new Intl.NumberFormat("en", { maximumSignificantDigits: 4 });
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 4 });
const tick = (value) => (value >= 10000 ? compact : precise).format(value);

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

function swatch(line) {
  const dot = element("i", "");
  dot.style.background = COLOURS[line];
  return dot;
}

// Shows the values under the pointer.
function showValues(chart, plot, tip) {
  const { idx, left } = chart.cursor;
  tip.hidden = idx == null;
  if (tip.hidden) return;
  const place = plot.names[idx] ?? `${plot.xLabel}: ${plot.x[idx].toLocaleString("en")}`;
  const rows = plot.lines.map(({ name, y }, line) =>
    element("div", "", swatch(line), `${name}: ${y[idx] == null ? "none" : precise.format(y[idx])}`));
  tip.replaceChildren(element("b", "", place), ...rows);
  const fitsRight = left + 12 + tip.offsetWidth < chart.over.clientWidth;
  tip.style.left = `${fitsRight ? left + 12 : Math.max(-50, left - 12 - tip.offsetWidth)}px`;
}

// As many of the bars' names as have room, each cut to its last letters, which tell most apart.
function barAxis(names) {
  const short = names.map((name) => (name.length > 14 ? `…${name.slice(-13)}` : name));
  const room = 7 * Math.max(...short.map((name) => name.length)) + 8;
  return {
    grid: { show: false },
    splits: (chart) => {
      const step = Math.ceil((room * names.length * devicePixelRatio) / chart.bbox.width);
      return [...names.keys()].filter((i) => i % step === Math.floor(Math.min(step, names.length) / 2));
    },
    values: (_, places) => places.map((i) => short[i]),
  };
}

function series(plot, line) {
  const [colour, count] = [COLOURS[line], plot.lines.length];
  if (plot.names.length === 0) {
    const isLonePoint = plot.lines[line].y.filter((y) => y != null).length === 1;
    return { stroke: colour, width: 2, fill: count === 1 ? `${colour}1a` : null, points: { show: isLonePoint } };
  }
  // Two lines of bars stand side by side.
  const shape = count === 2 ? { size: [0.38, 40], align: line ? 1 : -1 } : { size: [0.8, 60] };
  return { fill: colour, width: 0, paths: uPlot.paths.bars(shape), points: { show: false } };
}

function draw(plot) {
  const box = document.getElementById(`plot-${plot.id}`);
  const hasBars = plot.names.length > 0;
  const tip = Object.assign(element("div", "tip"), { hidden: true });
  const legend = plot.lines.map(({ name }, line) => element("span", "", swatch(line), name));
  box.append(element("div", "legend", ...(legend.length > 1 ? legend : [])));
  const margin = hasBars || plot.x.length === 1 ? 0.5 : 0;
  const wholeTicks = (_, values) => values.map((value) => (Number.isInteger(value) ? tick(value) : ""));
  const chart = new uPlot({
    width: box.clientWidth,
    height: HEIGHT,
    padding: [8, 14, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: false }, points: { show: hasBars ? false : undefined } },
    scales: {
      x: { time: false, range: () => [plot.x[0] - margin, plot.x.at(-1) + margin] },
      y: { range: (_, low, high) => [0, Math.max(plot.leastTop, high > plot.leastTop ? 1.05 * high : 0) || 1] },
    },
    axes: [
      { ...AXIS, label: plot.xLabel, size: 26, values: wholeTicks, ...(hasBars ? barAxis(plot.names) : {}) },
      { ...AXIS, label: plot.yLabel, size: 48, values: (_, values) => values.map(tick) },
    ],
    series: [{}, ...plot.lines.map((_, line) => series(plot, line))],
    hooks: { setCursor: [(chart) => showValues(chart, plot, tip)] },
  }, [plot.x, ...plot.lines.map(({ y }) => y)], box);
  chart.over.append(tip);
  const fitBox = () => chart.setSize({ width: box.clientWidth, height: HEIGHT });
  new ResizeObserver(fitBox).observe(box);
  addEventListener("beforeprint", () => chart.setSize({ width: PRINTED_WIDTH, height: HEIGHT }));
  addEventListener("afterprint", fitBox);
}

JSON.parse(document.getElementById("plots").textContent).forEach(draw);
