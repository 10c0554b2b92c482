"use strict";
// Draws one series at a time, so the page stays light however many it holds.
(() => {
  const LISTED = 300;
  const [LEFT, RIGHT, TOP, BOTTOM] = [80, 890, 22, 232];
  const byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("data").textContent);
  const format = (value) =>
    value === null ? "n/a" : value.toLocaleString("en-US", { maximumSignificantDigits: 6 });

  function mark(tag, attributes, text = "") {
    const element = document.createElementNS(byId("chart").namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.textContent = text;
    byId("chart").append(element);
  }

  function drawAxes(labels, low, high, x, y) {
    const rough = (high - low) / 5;
    const power = 10 ** Math.floor(Math.log10(rough));
    const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough);
    for (let line = 0; line <= 5; line++) {
      const value = (Math.ceil(low / step) + line) * step;
      if (value > high) break;
      mark("path", { class: "grid", d: `M${LEFT} ${y(value)}H${RIGHT}` });
      mark("text", { x: LEFT - 8, y: y(value) + 4, "text-anchor": "end" }, format(value));
    }
    const spacing = Math.ceil(labels.length / 6);
    for (let index = 0; index < labels.length - spacing / 2; index += spacing) {
      mark("text", { x: x(index), y: BOTTOM + 20, "text-anchor": "middle" }, labels[index]);
    }
  }

  function drawChart({ past, ahead, wild, days }, labels) {
    byId("chart").replaceChildren();
    const known = [past, ...ahead].flat().filter((value) => value !== null);
    if (!known.length) return;
    let low = known.reduce((a, b) => Math.min(a, b));
    let high = known.reduce((a, b) => Math.max(a, b));
    const margin = (high - low || Math.abs(high) || 1) * 0.05;
    [low, high] = [low - margin, high + margin];
    const x = (index) => LEFT + ((RIGHT - LEFT) * index) / (labels.length - 1);
    const y = (value) => BOTTOM - ((BOTTOM - TOP) * (value - low)) / (high - low);
    const points = (values, start) =>
      values.map((value, index) => (value === null ? null : `${x(start + index)} ${y(value)}`));
    // A gap lifts the pen, and a value between two gaps still leaves a dot.
    const line = (list) =>
      list.map((at, index) => (at ? (list[index - 1] ? `L${at}` : `M${at}h0`) : "")).join("");
    drawAxes(labels, low, high, x, y);
    drawDays(days, (index) => Math.min(Math.max(x(index - 0.5), LEFT), RIGHT));
    const [mean, ...ends] = ahead.map((row) => points(row, past.length));
    while (ends.length > 1) {
      const [lower, upper] = [ends.shift(), ends.pop()].map(runs);
      const shapes = lower.map((run, index) => line([...run, ...upper[index].reverse()]));
      mark("path", { class: "band", d: shapes.join("") });
    }
    mark("path", { class: "past", d: line(points(past, 0)) });
    mark("path", { class: "mean", d: line(mean) });
    for (const index of wild) mark("circle", { class: "wild", cx: x(index), cy: y(past[index]), r: 4 });
  }

  // The stretches between gaps, such as the hours between closed nights.
  function runs(list) {
    const found = [];
    list.forEach((at, index) => {
      if (at && !list[index - 1]) found.push([]);
      if (at) found.at(-1).push(at);
    });
    return found;
  }

  // Where names crowd, the latest have priority.
  function drawDays(days, edge) {
    let free = Infinity;
    for (const [start, stop, name] of [...days].reverse()) {
      const [left, right] = [edge(start), edge(stop)];
      mark("rect", { class: "day", x: left, y: TOP, width: right - left, height: BOTTOM - TOP });
      if (right > free) continue;
      const end = Math.max(right, 7 * name.length);
      mark("text", { x: end, y: TOP - 6, "text-anchor": "end" }, name);
      free = end - 7 * name.length - 8;
    }
  }

  function fillTable({ past, ahead, days }, labels) {
    const table = byId("numbers");
    table.replaceChildren();
    const addRow = (tag, cells) => {
      const row = table.insertRow();
      for (const text of cells) row.appendChild(document.createElement(tag)).textContent = text;
    };
    addRow("th", ["Time", ...data.headings]);
    ahead[0].forEach((mean, step) => {
      if (mean === null) return;
      const index = past.length + step;
      const names = days.filter(([start, stop]) => start <= index && index < stop).map((day) => day[2]);
      addRow("td", [[labels[index], ...names].join(", "), ...ahead.map((row) => format(row[step]))]);
    });
  }

  function show() {
    if (byId("choice").value === "") return;
    const series = data.series[byId("choice").value];
    const [own, naive] = series.errors.map(format);
    const tested = own ? [`Mean absolute error in the backtest ${own}, against ${naive} for the naive forecast`] : [];
    byId("chosen").textContent = series.name;
    byId("remarks").textContent = [...tested, ...series.notes].join("; ");
    drawChart(series, data.axes[series.axis]);
    fillTable(series, data.axes[series.axis]);
  }

  function search() {
    const wanted = byId("search").value.trim().toLowerCase();
    const found = [...data.series.keys()].filter((index) =>
      data.series[index].name.toLowerCase().includes(wanted),
    );
    const options = found.slice(0, LISTED).map((index) => new Option(data.series[index].name, index));
    byId("choice").replaceChildren(...options);
    const cut = found.length > LISTED ? `; the largest ${LISTED} are listed` : "";
    byId("matches").textContent = `${format(found.length)} found${cut}`;
    show();
  }

  byId("search").addEventListener("input", search);
  byId("choice").addEventListener("change", show);
  byId("explorer").hidden = false;
  search();
})();
