// A method's stability region, with another's outline beside it.

import { call } from "./api.js";
import { axis, colour, draw } from "./charts.js";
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
  const chosen = () => [byId("stability-method").value, byId("stability-rival").value].filter((name) => name && name !== NO_RIVAL);
  for (const name of chosen()) {
    if (!grids.has(name)) grids.set(name, await call(`v1/methods/${encodeURIComponent(name)}/stability`));
  }
  const names = chosen();
  if (!names.length || !names.every((name) => grids.has(name))) return; // Chosen anew meanwhile.
  draw(byId("stability-plot"), () => ({
    traces: [shading(names[0]), ...names.map(outline)],
    layout: { showlegend: true, xaxis: axis("z = λh²"), yaxis: axis("ν = μh") },
  }));
}

function surface(name) {
  const { z, nu, spectral_radius } = grids.get(name);
  return { type: "contour", name, x: z, y: nu, z: spectral_radius, transpose: true, showscale: false };
}

function shading(name) {
  return {
    ...surface(name),
    showlegend: false,
    autocontour: false,
    contours: { start: STABLE - 0.2, end: STABLE, size: 0.05, showlines: false },
    colorscale: [[0, `${colour(0)}b0`], [0.99, `${colour(0)}30`], [1, `${colour(0)}00`]],
    hovertemplate: "z = %{x:.3f}, ν = %{y:.3f}<br>spectral radius %{z:.4f}",
  };
}

function outline(name, i) {
  return {
    ...surface(name),
    showlegend: true,
    hoverinfo: "skip",
    autocontour: false,
    contours: { start: STABLE, end: STABLE, size: 1, coloring: "none" },
    line: { width: 2, color: colour(i), dash: i ? "dash" : "solid" },
  };
}
