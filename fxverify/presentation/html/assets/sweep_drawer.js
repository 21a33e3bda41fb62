// The side panel: every width of one cell of the answer, or every value of one row.

function openDrawer(...content) {
  const drawer = byId("drawer");
  const close = element("button", { click: closeDrawer }, "Close");
  drawer.replaceChildren(close, element("div", {}, ...content));
  drawer.hidden = false;
  drawer.scrollTop = 0;
}

function closeDrawer() {
  byId("drawer").hidden = true;
}

function commandFor(rows, row) {
  const [argument, flags] = [rows.get("_argument", row), rows.get("_flags", row)];
  if (!argument || !flags) {
    return element("p", { class: "muted" }, "This case was made in Python, so no command gives it. Pass it to fxverify.check().");
  }
  const differ = sweep.limits || DATA.ownRequirements;
  return element("div", {}, element("pre", {}, `fxverify check ${argument} ${flags} --html case.html`),
    differ && element("p", { class: "muted" }, "It judges by its default requirements unless you add yours, such as --min-snr."));
}

function shownValue(name, value) {
  if (value === null) return "";
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value !== "number" || (Number.isInteger(value) && Math.abs(value) < 1e15)) return String(value);
  return number(value, /pole_(radius|re|im)$/.test(name) ? 10 : 4);
}

const resultOf = (rows, row) => (unmet(rows, row) ? `✕ ${unmet(rows, row)}` : "✓ passes");

function openCell(cell, line) {
  const { all } = sweep;
  const rows = all.narrowestFirst(line.rows);
  const command = element("div");
  const choose = (row) => command.replaceChildren(
    element("h3", {}, `Causes, remedies and witnesses for ${all.get("_format", row)}`),
    element("p", {}, all.get("reason", row)),
    commandFor(all, row),
  );
  const columns = [["response_error_db", "error, dB"], ["snr_db", "SNR, dB"], ["sinad_db", "SINAD, dB"], ["overflow", "overflow"]]
    .filter(([name]) => all.columns.has(name));
  const body = rows.map((row) => element("tr", { title: all.get("reason", row), ...selectable(() => choose(row)) },
    element("td", { class: "number" }, all.get("_format", row)),
    element("td", { class: unmet(all, row) ? "fail" : "pass" }, resultOf(all, row)),
    columns.map(([name]) => element("td", { class: "number" }, shownValue(name, all.get(name, row))))));
  const head = element("tr", {}, element("th", { class: "number" }, "format"), element("th", {}, "passes, or what fails"),
    columns.map(([, title]) => element("th", { class: "number" }, title)));
  const widest = rows.findLast((row) => bitsOf(all.get("_format", row)) !== null) ?? rows[0];
  choose(rows.find((row) => bitsOf(all.get("_format", row)) === (line.fewest ?? NaN)) ?? widest);
  openDrawer(
    element("h3", {}, `${filterName(all, rows[0])}, ${cell.structure}`),
    cell.lines.map((one) => element("p", {},
      one === line ? element("b", {}, one.options ?? "Result")
        : element("button", { click: () => openCell(cell, one) }, one.options),
      `: ${describeLine(one)}.`)),
    element("table", { class: "rows" }, head, body),
    command,
  );
  if (sweep.detail.byFamily.has(cell.family)) {
    refocus({ family: cell.family, frequency: cell.frequency, structure: cell.structure, options: line.options ?? subject.options });
  }
}

function openRow(row) {
  const { detail } = sweep;
  const names = [...detail.columns.keys()].filter((name) => !name.startsWith("_") && detail.get(name, row) !== null);
  openDrawer(
    element("h3", {}, `${filterName(detail, row)}, ${detail.get("_structure", row)}, ${detail.get("_format", row)}`),
    element("p", {}, element("span", { class: `mark ${unmet(detail, row) ? "fail" : "pass"}` }, resultOf(detail, row))),
    element("h3", {}, "Causes, remedies and witnesses"),
    commandFor(detail, row),
    element("table", { class: "rows" }, names.map((name) =>
      element("tr", {}, element("th", {}, name), element("td", {}, shownValue(name, detail.get(name, row)))))),
  );
}
