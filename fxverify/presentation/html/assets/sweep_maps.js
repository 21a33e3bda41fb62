// Maps of a verdict over word length and frequency, for the filter in subject.

const MARKS = new Map([["absent", "✓"], ["found", "✕"], ["unknown", "?"]]);
const MOST_MAP_FREQUENCIES = 20;
const MOST_MAP_OPTIONS = 2;
// Limit cycles: the colours at these levels in dBFS, with blends between them.
const LEVEL_COLOURS = [[-120, "#fdf3cf"], [-90, "#fdd98a"], [-60, "#f9a04b"], [-30, "#d6402b"], [0, "#5c0a1e"]];

function levelStyle(dbfs) {
  const level = Math.min(Math.max(dbfs, LEVEL_COLOURS[0][0]), 0);
  const k = Math.max(LEVEL_COLOURS.findIndex(([stop]) => stop >= level), 1);
  const [[low, quieter], [high, louder]] = LEVEL_COLOURS.slice(k - 1);
  return `background: color-mix(in srgb, ${louder} ${(100 * (level - low)) / (high - low)}%, ${quieter}); color: ${level > -45 ? "#fff" : "#6f4e00"}`;
}

function drawLevelKey() {
  const swatch = ([level], k) => element("span", { class: "mark", style: levelStyle(level) }, `${k ? "" : "≤ "}${level}`.replace("-", "−"));
  byId("level-key").replaceChildren(...LEVEL_COLOURS.map(swatch));
}

function verdictCell(column, row) {
  const { detail } = sweep;
  if (row === undefined) return element("td", { title: "not swept" });
  const [verdict, broken] = [detail.get(column, row), brokenness(row)];
  const ofFound = (wanted, name) => (column === wanted && verdict === "found" ? detail.get(name, row) : null);
  const [lsb, dbfs, guard] = [ofFound("limit_cycle", "limit_cycle_lsb"), ofFound("limit_cycle", "limit_cycle_dbfs"), ofFound("overflow", "guard_bits")];
  const title = [
    `${detail.get("_format", row)}: ${verdict ?? "no verdict"}`,
    lsb !== null && `at least ${lsb} LSB${dbfs === null ? "" : ` (${dbfs.toFixed(0)} dBFS)`}`,
    lsb === 0 && "the state keeps moving, but the output is zero",
    guard && `needs ${counted(guard, "guard bit")}`,
    detail.get("reason", row),
  ].filter(Boolean).join("; ");
  const cell = { title, ...selectable(() => openRow(row)) };
  if (broken) return element("td", { ...cell, class: "broken" }, broken[0]);
  const style = dbfs !== null || lsb === 0 ? levelStyle(dbfs ?? -Infinity) : null;
  return element("td", { ...cell, class: MARKS.has(verdict) ? verdict : "blank", style }, MARKS.get(verdict) ?? "–");
}

function verdictMap(column, structure, rows, frequencies) {
  const { detail } = sweep;
  const formats = detail.distinct("_format", rows).sort(compareFormats);
  const byFrequency = detail.split("_frequency", rows);
  const body = frequencies.map((f) => {
    const at = detail.split("_format", byFrequency.get(f) ?? []);
    const { ratio, short } = subject.labels.get(f);
    return element("tr", {}, element("th", { title: `f0/fs ${ratio}` }, short), formats.map((format) => verdictCell(column, at.get(format)?.[0])));
  });
  const head = element("tr", {}, element("th", {}, frequencyName(subject.labels)), formats.map((format) => element("th", {}, shortFormat(format))));
  return element("div", { class: "scroll" }, element("h3", {}, structure), element("table", { class: "grid map" }, head, body));
}

function tally(column) {
  const { codes, values } = sweep.detail.columns.get(column);
  const counts = values.map(() => 0);
  let broken = 0;
  codes.forEach((code, row) => (brokenness(row) ? broken++ : counts[code]++));
  const parts = [...MARKS.keys()].map((verdict) => `${(counts[values.indexOf(verdict)] ?? 0).toLocaleString("en")} ${verdict}`);
  return `${sweep.all === sweep.detail ? "In the whole sweep" : "In the rows on this page"}: ${parts.join(", ")}${broken ? `, and ${broken.toLocaleString("en")} unstable or silent` : ""}.`;
}

function drawMaps() {
  const { detail } = sweep;
  const rows = detail.byFamily.get(subject.family);
  const frequencies = evenlySpaced(subject.frequencies, MOST_MAP_FREQUENCIES, subject.frequency);
  const thinned = frequencies.length < subject.frequencies.length ? `, at ${frequencies.length} of ${subject.frequencies.length} frequencies` : "";
  const swept = detail.distinct("_options", rows).filter((options) => options !== null);
  const shown = swept.length && swept.length <= MOST_MAP_OPTIONS ? swept : [subject.options];
  for (const column of ["overflow", "limit_cycle", "overflow_oscillation"]) {
    const target = byId(`map-${column}`);
    if (!detail.columns.has(column)) {
      target.replaceChildren(element("div", { class: "plot empty" }, "No row has this verdict."));
      continue;
    }
    const blocks = (column === "overflow" ? shown : [subject.options]).map((options) => element("figure", {},
      element("p", {}, [subject.family, options].filter(Boolean).join(", ") + thinned),
      element("div", { class: "maps" }, [...detail.split("_structure", detail.under(options, rows))]
        .map(([structure, own]) => verdictMap(column, structure, own, frequencies))),
      element("figcaption", {}, mapCaption(column, detail.under(options, rows)))));
    target.replaceChildren(...blocks, element("p", { class: "muted" }, tally(column)));
  }
}
