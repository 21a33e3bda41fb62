// Maps of a verdict over word length and frequency, for the filter in subject.

const MARKS = new Map([["absent", "✓"], ["found", "✕"], ["unknown", "?"]]);
const MOST_MAP_FREQUENCIES = 20;
const MOST_MAP_OPTIONS = 2;

function verdictCell(column, row) {
  const { detail } = sweep;
  if (row === undefined) return element("td", { title: "not swept" });
  const verdict = detail.get(column, row);
  const level = column === "limit_cycle" && verdict === "found" ? detail.get("limit_cycle_lsb", row) : null;
  const guard = column === "overflow" && verdict === "found" ? detail.get("guard_bits", row) : null;
  const title = [
    `${detail.get("_format", row)}: ${verdict ?? "no verdict"}`,
    level !== null && `at least ${level} LSB`,
    guard && `needs ${counted(guard, "guard bit")}`,
    detail.get("reason", row),
  ].filter(Boolean).join("; ");
  return element("td", { class: MARKS.has(verdict) ? verdict : "blank", title, ...selectable(() => openRow(row)) }, MARKS.get(verdict) ?? "–");
}

function verdictMap(column, structure, rows, frequencies) {
  const { detail } = sweep;
  const formats = detail.distinct("_format", rows).sort(compareFormats);
  const byFrequency = detail.split("_frequency", rows);
  const body = frequencies.map((f) => {
    const at = detail.split("_format", byFrequency.get(f) ?? []);
    const { ratio, both } = subject.labels.get(f);
    return element("tr", {}, element("th", { title: both }, ratio), formats.map((format) => verdictCell(column, at.get(format)?.[0])));
  });
  const head = element("tr", {}, element("th", {}, "f0/fs"), formats.map((format) => element("th", {}, shortFormat(format))));
  return element("div", { class: "scroll" }, element("h3", {}, structure), element("table", { class: "grid map" }, head, body));
}

function tally(column) {
  const { codes, values } = sweep.detail.columns.get(column);
  const counts = values.map(() => 0);
  for (const code of codes) counts[code]++;
  const parts = [...MARKS.keys()].map((verdict) => `${(counts[values.indexOf(verdict)] ?? 0).toLocaleString("en")} ${verdict}`);
  return `${sweep.all === sweep.detail ? "In the whole sweep" : "In the rows on this page"}: ${parts.join(", ")}.`;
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
    const blocks = (column === "overflow" ? shown : [subject.options]).map((options) => element("div", {},
      element("p", {}, [subject.family, options].filter(Boolean).join(", ") + thinned),
      element("div", { class: "maps" }, [...detail.split("_structure", detail.under(options, rows))]
        .map(([structure, own]) => verdictMap(column, structure, own, frequencies)))));
    target.replaceChildren(...blocks, element("p", { class: "muted" }, tally(column)));
  }
}
