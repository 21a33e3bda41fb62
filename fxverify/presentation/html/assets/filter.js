// Draw the figures that filter_page.py describes.

function drawFigure(id, { title, traces, x, y, layout, empty, plane }) {
  const base = plane ? planeAxes(plane) : {};
  const styled = ({ title: text, ...rest }, start) => ({ ...(start ?? axis(text ?? "")), ...rest });
  const axes = { xaxis: styled(x, base.xaxis), yaxis: styled(y, base.yaxis) };
  return plot(byId(id), title, plane ? [unitCircle(plane), ...traces] : traces, { ...axes, ...layout }, empty);
}

async function start() {
  const drawn = Object.entries(DATA.figures).map(([id, figure]) => drawFigure(id, figure));
  if (DATA.zooms.length) {
    const select = byId("zoom-section");
    for (const { title } of DATA.zooms) select.add(new Option(title.split(":")[0]));
    // Plotly writes the reader's zoom into the figure that it is given.
    const drawZoom = () => drawFigure("zoom", structuredClone(DATA.zooms[select.selectedIndex]));
    select.addEventListener("change", drawZoom);
    drawn.push(drawZoom());
  }
  await Promise.all(drawn);
}

whenDrawn(start());
