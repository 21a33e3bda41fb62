// The table of rows, to sort and filter. Only one page of it is ever in the document.

const ROWS_A_PAGE = 25;
const USUAL_COLUMNS = ["snr_db", "sinad_db", "noise_dbfs", "error_bound_dbfs", "response_error_db", "mask_margin_db", "overflow", "guard_bits", "limit_cycle", "reason"];
const table = { columns: [], filters: new Map(), sort: null, descending: false, page: 0, rows: [] };

function tableColumns() {
  const { detail } = sweep;
  const stored = (title, name = title) => ({ title, ...detail.columns.get(name) });
  const [results, codes] = [new Map(), new Uint32Array(detail.length)];
  for (let row = 0; row < detail.length; row++) {
    const result = unmet(detail, row) ? `fails: ${unmet(detail, row)}` : "passes";
    if (!results.has(result)) results.set(result, results.size);
    codes[row] = results.get(result);
  }
  const family = stored("filter", "_family");
  const leading = [
    { ...family, values: family.values.map(([name]) => name) },
    stored("f0_norm", "_frequency"),
    ...(detail.columns.has("f0_hz") ? [stored("f0_hz")] : []),
    stored("form", "_structure"),
    stored("format", "_format"),
    stored("options", "_options"),
    { title: "result", codes, values: [...results.keys()] },
  ];
  const others = byId("all-columns").checked ? [...detail.columns.keys()] : USUAL_COLUMNS;
  const isNew = (name) => detail.columns.has(name) && !name.startsWith("_") && !leading.some(({ title }) => title === name);
  return [...leading, ...others.filter(isNew).map((name) => stored(name))];
}

function matcher(title, query) {
  const [, operator, rest] = query.trim().toLowerCase().match(/^(<=|>=|!=|<|>|=)?\s*(.*)$/s);
  const shown = (value) => shownValue(title, value).toLowerCase();
  const equal = (value) => shown(value) === rest || (rest !== "" && value === Number(rest));
  if (operator === "=") return equal;
  if (operator === "!=") return (value) => !equal(value);
  if (!operator) return (value) => shown(value).includes(rest) || equal(value);
  const compare = { "<": (a, b) => a < b, "<=": (a, b) => a <= b, ">": (a, b) => a > b, ">=": (a, b) => a >= b }[operator];
  return (value) => rest === "" || (typeof value === "number" && compare(value, Number(rest)));
}

// Each distinct value is matched and ranked once. Empty cells come last either way.
function selectRows() {
  let rows = Array.from({ length: sweep.detail.length }, (_, row) => row);
  for (const { title, codes, values } of table.columns) {
    if (!table.filters.get(title)) continue;
    const kept = values.map(matcher(title, table.filters.get(title)));
    rows = rows.filter((row) => kept[codes[row]]);
  }
  const sorted = table.columns.find(({ title }) => title === table.sort);
  if (sorted) {
    const { codes, values } = sorted;
    const compare = (a, b) => (typeof a === "number" && typeof b === "number" ? a - b : naturally(a, b));
    const order = [...values.keys()].filter((code) => values[code] !== null).sort((a, b) => compare(values[a], values[b]));
    const rank = new Float64Array(values.length).fill(values.length);
    order.forEach((code, place) => (rank[code] = table.descending ? -place : place));
    rows.sort((a, b) => rank[codes[a]] - rank[codes[b]]);
  }
  Object.assign(table, { rows, page: 0 });
  drawTableBody();
}

function drawTableBody() {
  const { rows, page, columns } = table;
  const body = rows.slice(page * ROWS_A_PAGE, (page + 1) * ROWS_A_PAGE).map((row) =>
    element("tr", selectable(() => openRow(row)), columns.map(({ title, codes, values }) => {
      const value = values[codes[row]];
      const text = shownValue(title, value);
      return element("td", { class: typeof value === "number" ? "number" : null, title: text.length > 24 && text }, text);
    })));
  byId("table").tBodies[0].replaceChildren(...body);
  byId("table").querySelectorAll("thead tr:first-child th").forEach((head, k) => head.setAttribute("aria-sort",
    columns[k].title !== table.sort ? "none" : table.descending ? "descending" : "ascending"));
  byId("row-count").textContent = `${rows.length.toLocaleString("en")} of ${counted(sweep.detail.length, "row")}`;
  drawPager(byId("row-pager"), page, Math.ceil(rows.length / ROWS_A_PAGE), (to) => {
    table.page = to;
    drawTableBody();
  });
}

function drawTable() {
  table.columns = tableColumns();
  const heads = table.columns.map(({ title }) => element("th", {}, element("button", {
    click: () => {
      Object.assign(table, { descending: table.sort === title && !table.descending, sort: title });
      selectRows();
    },
  }, title)));
  const boxes = table.columns.map(({ title }) => element("th", {}, element("input", {
    "aria-label": `Filter by ${title}`,
    size: 1,
    value: table.filters.get(title) ?? "",
    input: (event) => {
      table.filters.set(title, event.target.value);
      selectRows();
    },
  })));
  byId("table").tHead.replaceChildren(element("tr", {}, heads), element("tr", {}, boxes));
  selectRows();
}
