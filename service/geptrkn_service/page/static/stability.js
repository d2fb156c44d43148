// A method's stability region, with another's beside it.

import { call } from "./api.js";
import { axis, colour, draw, extent } from "./charts.js";
import { byId, offer } from "./dom.js";

const NO_RIVAL = "nothing";
const STABLE = 1 + 1e-9; // The radius is exactly 1 along z = 0, give or take rounding.
const grids = new Map();

export function connectStability(onAsked) {
  for (const id of ["stability-method", "stability-rival"]) byId(id).addEventListener("change", onAsked);
}

export function offerStability(methods) {
  offer(byId("stability-method"), methods, "geptrkn10");
  offer(byId("stability-rival"), [NO_RIVAL, ...methods], "geptrkn85");
}

export async function showStability() {
  const chosen = () =>
    [byId("stability-method").value, byId("stability-rival").value].filter(
      (name) => name && name !== NO_RIVAL,
    );
  for (const name of chosen()) {
    if (!grids.has(name)) grids.set(name, await call(`v1/methods/${encodeURIComponent(name)}/stability`));
  }
  const names = chosen();
  if (!names.length || !names.every((name) => grids.has(name))) return; // Chosen anew meanwhile.
  draw(byId("stability-plot"), () => ({
    traces: names.map(region),
    layout: {
      showlegend: true,
      xaxis: axis("z = λh²", { range: stableRange(names, "z") }),
      yaxis: axis("ν = μh", { range: stableRange(names, "nu") }),
    },
  }));
}

function region(name, i) {
  const { z, nu, spectral_radius } = grids.get(name);
  return {
    type: "contour",
    name,
    x: z,
    y: nu,
    z: spectral_radius,
    transpose: true,
    // Plotly shades where a constraint is broken.
    contours: { type: "constraint", operation: ">", value: STABLE },
    fillcolor: colour(i) + (i ? "12" : "38"),
    line: { width: 2, color: colour(i), dash: i ? "dash" : "solid", smoothing: 0 },
    hovertemplate: "z = %{x:.3f}, ν = %{y:.3f}<br>spectral radius %{z:.4f}",
  };
}

/** The part of one of the grid's axes, "z" or "nu", that holds the regions with room to spare. */
function stableRange(names, along) {
  const stable = names.flatMap((name) => {
    const grid = grids.get(name);
    return grid.spectral_radius.flatMap((row, i) =>
      row.flatMap((radius, j) => (radius <= STABLE ? grid[along][along === "z" ? i : j] : [])),
    );
  });
  const [first, last] = extent(grids.get(names[0])[along]);
  return [Math.max(first, 1.25 * extent(stable)[0]), last];
}
