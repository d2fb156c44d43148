// Plotly in the page's colours.

const style = (name) => getComputedStyle(document.documentElement).getPropertyValue(name).trim();
const drawings = new Map();

const resizer = new ResizeObserver((entries) => {
  for (const { target } of entries) if (target.offsetWidth) drawings.get(target)?.();
});
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => drawings.forEach((redraw) => redraw()));

/** Plotly reads tags and entities in labels. */
export const asLabel = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

export function colour(number) {
  const series = style("--series").split(/\s+/);
  return series[number % series.length];
}

export const mutedColour = () => style("--muted");

export function axis(title, more = {}) {
  return {
    title: { text: asLabel(title), standoff: 6 },
    automargin: true,
    exponentformat: "power",
    gridcolor: style("--line"),
    zerolinecolor: style("--edge"),
    ...more,
  };
}

/** Draw what `describe` returns, and call it again when the size or the colour scheme changes. */
export function draw(container, describe) {
  const redraw = () => {
    const { traces, layout } = describe();
    const size = container.offsetWidth ? { width: container.offsetWidth, height: container.offsetHeight } : {};
    Plotly.react(container, traces, { ...commonLayout(), ...size, ...layout }, {
      displaylogo: false,
      showTips: false,
      modeBarButtons: [["toImage", "resetScale2d"]],
    });
  };
  drawings.set(container, redraw);
  resizer.observe(container);
  redraw();
}

export function erase(container) {
  drawings.delete(container);
  Plotly.purge(container);
}

function commonLayout() {
  return {
    margin: { l: 52, r: 14, t: 10, b: 40 },
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: mutedColour() },
    paper_bgcolor: style("--card"),
    plot_bgcolor: style("--card"),
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", font: { color: style("--text") } },
    modebar: { bgcolor: style("--card"), color: style("--edge"), activecolor: style("--accent") },
    showlegend: false,
    // On a touch screen a drag should scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
  };
}
