// What both pages draw with. Text only ever becomes text nodes, or is escaped for Plotly.
"use strict";

const DATA = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const INK = "#1c2430";
const PALETTE = ["#0072b2", "#d55e00", "#009e73", "#b0559a", "#c99700", "#56b4e9", "#7a4b2a", "#6a51c7", "#6b7686"];

function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") made.addEventListener(name, value);
    else if (value !== null && value !== false) made.setAttribute(name, value);
  }
  for (const child of children.flat()) if (child !== null && child !== false) made.append(child);
  return made;
}

// Plotly reads a subset of HTML in its labels.
const plain = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function axis(title, more = {}) {
  const base = { gridcolor: "#e8ebf0", linecolor: "#b6bfcc", zeroline: false, automargin: true, exponentformat: "power" };
  return { ...base, title: { text: title, standoff: 8 }, ...more };
}

// With no traces, `empty` says why in the figure's place. `conclusion` goes into the caption that follows it.
function plot(target, title, traces, layout, empty, conclusion = "") {
  if (target.nextElementSibling?.matches("figcaption")) target.nextElementSibling.textContent = traces.length ? conclusion : "";
  if (!traces.length) {
    Plotly.purge(target);
    target.className = "plot empty";
    target.textContent = empty;
    return Promise.resolve();
  }
  if (target.classList.contains("empty")) {
    target.classList.remove("empty");
    target.replaceChildren();
  }
  const base = {
    title: { text: plain(title), x: 0, xref: "container", xanchor: "left", y: 0.98, font: { size: 13, weight: 600 } },
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: INK },
    margin: { l: 60, r: 12, t: title ? 34 : 10, b: 44 },
    colorway: PALETTE,
    hovermode: "closest",
    showlegend: true,
  };
  const buttons = [["zoom2d", "pan2d", "zoomOut2d", "resetScale2d", "toImage"]];
  return Plotly.react(target, traces, { ...base, ...layout }, { responsive: true, displaylogo: false, modeBarButtons: buttons });
}

// Ranges that hold these points of the z-plane, with a margin.
function rangesAround(points) {
  const span = (k) => points.reduce(([low, high], point) => [Math.min(low, point[k]), Math.max(high, point[k])], [Infinity, -Infinity]);
  const [[left, right], [bottom, top]] = [span(0), span(1)];
  const margin = 0.12 * Math.max(right - left, top - bottom, 1e-11);
  return { x: [left - margin, right + margin], y: [bottom - margin, top + margin] };
}

function planeAxes(points) {
  const { x, y } = rangesAround(points);
  const ticks = { exponentformat: "none", nticks: 6 };
  return { xaxis: axis("real part of z", { range: x, ...ticks }), yaxis: axis("imaginary part of z", { range: y, scaleanchor: "x", ...ticks }) };
}

// Its vertices crowd towards z = 1 and the points shown, so that it stays round however far the view is zoomed.
function unitCircle(points) {
  const { x, y } = rangesAround(points);
  const angles = Array.from({ length: 361 }, (_, k) => (k / 180 - 1) * Math.PI);
  for (const centre of [0, Math.atan2(y[0] + y[1], x[0] + x[1])]) {
    for (let step = 0.2; step > 1e-9; step /= 1.15) angles.push(centre - step, centre + step);
  }
  angles.sort((a, b) => a - b);
  const line = { color: "#6b7686", width: 1, simplify: false };
  return { x: angles.map(Math.cos), y: angles.map(Math.sin), mode: "lines", line, name: "unit circle", hoverinfo: "skip" };
}

// A page that failed to draw must say so, or its gaps could pass for results.
function whenDrawn(drawing) {
  drawing.then(() => (document.body.dataset.drawn = "yes"), (error) => {
    document.querySelector("header").after(element("p", { class: "notice" }, `This page could not be drawn in full: ${error}`));
    document.body.dataset.drawn = "failed";
    throw error;
  });
}
