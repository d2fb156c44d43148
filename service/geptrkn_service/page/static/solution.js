// The plots of a solution: against time, in a phase plane, and its step sizes.

import { Problem, call } from "./api.js";
import { asLabel, axis, colour, draw, erase, extent, logAxis, mutedColour } from "./charts.js";
import { byId, offer } from "./dom.js";
import { formatValue } from "./values.js";

const MOST_COMPONENTS = 20;
const MOST_NAMED_COMPONENTS = 6;
const MOST_CURVES = 60;
const MOST_EVENT_MARKS = 200;
const MOST_STEP_NUMBERS = 300_000;

let shown;

export function connectSolution() {
  for (const id of ["phase-x", "phase-y"]) byId(id).addEventListener("change", drawPhase);
}

export function showSolution(request, result) {
  const curves = curvesOf(request, result);
  const names = JSON.stringify(curves.map(({ label }) => label));
  const sameNames = shown?.names === names;
  shown = { result, curves, names, independent: request.independent ?? "t" };
  offerPhaseAxes(sameNames);
  drawTime();
  drawPhase();
}

/** Step sizes take a solve of their own, sampled at every step. */
export async function showSteps(request, result, signal) {
  const note = (text) => (byId("steps-note").textContent = text);
  const omit = (reason) => {
    erase(byId("steps-plot"));
    note(reason);
  };
  if (result.stats.steps * countComponents(result) > MOST_STEP_NUMBERS) return omit("too many to draw");
  const body = {
    ...request,
    samples: "steps",
    t_eval: null,
    outputs: null,
    estimate_error: Boolean(request.accuracy),
    time_limit: 5,
  };
  const reply = await call("v1/solve", { body, signal }).catch((error) => {
    if (!(error instanceof Problem)) throw error;
    return error.partial;
  });
  const times = (reply?.t ?? []).filter((t, i, all) => t !== all[i - 1]);
  if (times.length < 2) return omit("none to draw");
  const sizes = times.slice(1).map((t, i) => Math.abs(t - times[i]));
  const [least, most] = extent(sizes).map((size) => formatValue(Number(size.toPrecision(2))));
  note(least === most ? `all ${least}` : `from ${least} to ${most}`);
  draw(byId("steps-plot"), () => ({
    traces: [
      {
        x: times,
        y: [...sizes, sizes.at(-1)],
        name: "",
        mode: "lines",
        line: { shape: "hv", width: 1.5, color: colour(2) },
      },
    ],
    layout: { xaxis: axis(request.independent ?? "t"), yaxis: logAxis("step", sizes) },
  }));
}

function countComponents(result) {
  return Object.values(result.solution).reduce((sum, samples) => sum + (samples[0]?.length ?? 1), 0);
}

/** A curve for each scalar, and for evenly spread components of each vector. */
function curvesOf(request, result) {
  const curves = Object.entries(result.solution).flatMap(([name, samples]) => {
    const isOutput = Boolean(request.outputs?.includes?.(name));
    const kind = { name, isOutput, isDerivative: !isOutput && name.endsWith("'") };
    if (!Array.isArray(samples[0])) return [{ ...kind, label: name, values: samples }];
    const length = samples[0].length;
    const count = Math.min(length, MOST_COMPONENTS);
    const indices = Array.from({ length: count }, (_, i) =>
      Math.round((i * (length - 1)) / Math.max(count - 1, 1)),
    );
    return indices.map((i) => ({
      ...kind,
      label: `${name}[${i}]`,
      values: samples.map((sample) => sample[i]),
    }));
  });
  return curves.slice(0, MOST_CURVES);
}

function drawTime() {
  const { result, curves, names, independent } = shown;
  const hideDerivatives = curves.filter(({ isOutput }) => !isOutput).length > 2;
  const hasOutputs = curves.some(({ isOutput }) => isOutput);
  const total = countComponents(result);
  const notes = [
    curves.length < total && `${curves.length} of ${total.toLocaleString("en")} components`,
    hideDerivatives && curves.some(({ isDerivative }) => isDerivative) && "click a name to show or hide it",
  ];
  byId("time-note").textContent = notes.filter(Boolean).join("; ");

  const ordered = [
    ...curves.filter(({ isDerivative }) => !isDerivative),
    ...curves.filter(({ isDerivative }) => isDerivative),
  ];
  // A long or hidden vector has one entry in the legend, and one colour.
  const entryOf = ({ name, label, isDerivative }) =>
    (isDerivative && hideDerivatives) || result.solution[name][0]?.length > MOST_NAMED_COMPONENTS
      ? name
      : label;
  const entries = [...new Set(ordered.map(entryOf))];
  const trace = ({ name, label, values, isOutput, isDerivative }, i) => {
    const entry = entryOf(ordered[i]);
    return {
      x: result.t,
      y: values,
      name: asLabel(entry),
      hovertemplate: `%{x:.6~g}, %{y:.6~g}<extra>${asLabel(label)}</extra>`,
      legendgroup: entry,
      showlegend: entry === label || ordered[i - 1]?.name !== name,
      mode: result.t.length < 30 ? "lines+markers" : "lines",
      line: { simplify: false, width: curves.length > 8 ? 1.3 : 2, color: colour(entries.indexOf(entry)) },
      yaxis: isOutput ? "y2" : "y",
      visible: isDerivative && hideDerivatives ? "legendonly" : true,
    };
  };
  const eventMark = ({ t }) => ({
    type: "line",
    x0: t,
    x1: t,
    yref: "paper",
    y0: 0,
    y1: 1,
    opacity: 0.6,
    line: { width: 1, dash: "dot", color: mutedColour() },
  });
  draw(byId("time-plot"), () => ({
    traces: ordered.map(trace),
    layout: {
      showlegend: true,
      xaxis: axis(independent, { anchor: hasOutputs ? "y2" : "y" }),
      yaxis: axis("", { domain: [hasOutputs ? 0.36 : 0, 1] }),
      ...(hasOutputs && { yaxis2: axis("", { domain: [0, 0.28] }) }),
      shapes: result.events.length <= MOST_EVENT_MARKS ? result.events.map(eventMark) : [],
      // Keeps the zoom and the hidden curves while a slider moves.
      uirevision: `${names} ${result.t[0]} ${result.t.at(-1)}`,
    },
  }));
}

/** At first, two unknowns against each other, or else one against its derivative. */
function offerPhaseAxes(keepChoice) {
  const { curves, independent } = shown;
  const labels = [...curves.map(({ label }) => label), independent];
  const unknowns = curves.filter(({ isOutput, isDerivative }) => !isOutput && !isDerivative);
  const first = unknowns.findLast(({ name }) => name === unknowns[0].name) ?? curves[0];
  const second = unknowns.findLast(
    ({ name }) => name === unknowns.find((other) => other.name !== first.name)?.name,
  );
  const partner = second ?? curves.findLast(({ name }) => name === `${first.name}'`);
  const [x, y] = partner ? [first.label, partner.label] : [independent, first.label];
  offer(byId("phase-x"), labels, keepChoice && byId("phase-x").value, x);
  offer(byId("phase-y"), labels, keepChoice && byId("phase-y").value, y);
}

function drawPhase() {
  const { result, curves } = shown;
  const labels = [byId("phase-x").value, byId("phase-y").value];
  const [x, y] = labels.map((label) => curves.find((curve) => curve.label === label)?.values ?? result.t);
  draw(byId("phase-plot"), () => ({
    traces: [
      // Unseen markers make Plotly leave a margin round the curve.
      { x: extent(x), y: extent(y), mode: "markers", opacity: 0, hoverinfo: "skip" },
      { x, y, name: "", mode: "lines", line: { simplify: false, width: 1.5, color: colour(0) } },
      { x: [x[0]], y: [y[0]], name: "start", mode: "markers", marker: { size: 8, color: colour(1) } },
    ],
    layout: { xaxis: axis(labels[0]), yaxis: axis(labels[1]) },
  }));
}
