// Connects the form to the service and to the views.

import { call, connectKeyDialog, whyNotReady } from "./api.js";
import { compare, connectComparison, isCompared, offerComparison, outdateComparison } from "./compare.js";
import { byId, connectTabs, offer } from "./dom.js";
import { paintEquations } from "./editor.js";
import { connectEvents } from "./events.js";
import { asCurl, asPython, copy, downloadCsv } from "./export.js";
import { clearFaults, showFailure, showNotice } from "./faults.js";
import { hasEquations, loadRequest, readRequest, updateFields } from "./form.js";
import { latestOnly } from "./latest.js";
import { packRequest, unpackRequest } from "./link.js";
import { connectSolution, showSolution, showSteps } from "./solution.js";
import { connectStability, offerStability, showStability } from "./stability.js";
import { showSummary } from "./summary.js";

const TYPING_PAUSE_MS = 450;
const FIRST_EXAMPLE = "VAND";
const ALIASES = ["auto", "ode45"];

let examples;
let typingTimer;
/** Counts changes to the form, so that a reply can tell that it is about an earlier one. */
let edition = 0;
let isEdited = false;

const setStatus = (text) => (byId("status").textContent = text);

/** Wrap an action so that its failure is shown. */
const reporting = (action) => async () => {
  try {
    await action();
  } catch (error) {
    if (error.name !== "AbortError") clearFaults();
    showFailure(error);
  }
};

const solve = latestOnly(async (signal, insist) => {
  const begun = edition;
  byId("solution").ariaBusy = true;
  await solveForm(signal, insist, () => begun === edition);
  if (begun === edition && !signal.aborted) byId("solution").ariaBusy = false;
});

/** Unless `insist`, empty fields are asked for and not yet called mistakes. */
async function solveForm(signal, insist, isCurrent) {
  const panel = byId("solution").classList;
  let request, result, failure;
  if (!hasEquations() && !insist) {
    clearFaults();
    panel.add("empty");
    return setStatus("");
  }
  panel.add("stale");
  setStatus("Solving…");
  try {
    const missing = await updateFields(signal);
    if (missing.length && !insist) {
      clearFaults();
      return setStatus(`Give a value for ${missing.slice(0, 6).join(", ")}`);
    }
    request = readRequest();
    result = await call("v1/solve", { body: request, signal });
  } catch (error) {
    if (signal.aborted || !isCurrent()) return;
    [failure, result] = [error, error.partial];
  }
  clearFaults();
  if (failure) showFailure(failure);
  setStatus(failure ? "Not solved" : result.status === "event" ? "Stopped by an event" : "Solved");
  if (!result?.t.length) return;
  for (const { code, detail } of result.warnings) showNotice("warning", code, detail);
  panel.remove("stale", "empty");
  showSummary(request, result);
  showSolution(request, result);
  await showSteps(request, result, signal).catch(showFailure);
}

function noteChange() {
  edition++;
  byId("solution").ariaBusy = true;
  clearTimeout(typingTimer);
  outdateComparison();
}

function onEdit({ target }) {
  if (target.id === "example") return;
  noteChange();
  isEdited = true;
  if (target.id === "equations") {
    paintEquations();
    byId("example").value = "";
  }
  const isTyped = target.matches("textarea, input:not([type])");
  if (!isTyped) solve();
  typingTimer = setTimeout(() => {
    if (isTyped) solve();
    saveInAddress();
  }, TYPING_PAUSE_MS);
}

function onSubmit(event) {
  event.preventDefault();
  clearTimeout(typingTimer);
  if (!examples) return start();
  solve(true);
  saveInAddress();
}

async function linkTo(request) {
  return new URL(`#problem=${await packRequest(request)}`, location.href).href;
}

/** Keep an edited problem in the address, so that a reload or the Back button finds it again. */
async function saveInAddress() {
  const saved = edition;
  try {
    const link = isEdited && (await linkTo(readRequest()));
    if (link && saved === edition) history.replaceState(null, "", link);
  } catch {
    // A form that is not yet a request: solving it reports why.
  }
}

async function loadFromAddress() {
  if (!examples) return;
  const address = new URLSearchParams(location.hash.slice(1));
  const name = address.get("example") ?? FIRST_EXAMPLE;
  noteChange();
  isEdited = false;
  try {
    const isExample = !address.has("problem") && Object.hasOwn(examples, name);
    byId("example").value = isExample ? name : "";
    loadRequest(
      address.has("problem") ? await unpackRequest(address.get("problem")) : isExample ? examples[name] : {},
    );
  } catch {
    clearFaults();
    byId("solution").classList.add("stale");
    return showNotice(
      "failure",
      "broken_link",
      "It may have been cut short. Ask for it again, or pick an example.",
    );
  }
  solve();
}

const start = reporting(async () => {
  if (examples) return solve();
  const [ready, { methods }, delay] = await Promise.all([
    call("v1/examples"),
    call("v1/methods"),
    whyNotReady(),
  ]);
  if (delay) showNotice("warning", "not_ready", delay);
  const named = (test) => methods.filter(test).map(({ name }) => name);
  examples = ready;
  byId("example").replaceChildren(
    new Option("Your own", ""),
    ...Object.keys(examples).map((name) => new Option(`Example: ${name}`, name)),
  );
  offer(byId("method"), ["auto", ...named(({ name }) => name !== "auto")]);
  offerComparison(named(({ name, adaptive }) => adaptive && !ALIASES.includes(name)));
  offerStability(named(({ name }) => name.startsWith("geptrkn")));
  await (isEdited ? solve() : loadFromAddress());
});

function onClick(id, action) {
  byId(id).addEventListener(
    "click",
    reporting(() => action(readRequest())),
  );
}

byId("problem").addEventListener("input", onEdit);
byId("problem").addEventListener("submit", onSubmit);
byId("problem").addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) onSubmit(event);
});
byId("example").addEventListener("change", async ({ target: { value } }) => {
  await saveInAddress();
  history.pushState(null, "", `#example=${encodeURIComponent(value)}`);
  loadFromAddress();
});
addEventListener("hashchange", loadFromAddress);

onClick("download", downloadCsv);
onClick("copy-link", async (request) => copy(await linkTo(request), "Link"));
onClick("copy-curl", (request) => copy(asCurl(request), "curl command"));
onClick("copy-python", (request) => copy(asPython(request), "Python"));

connectKeyDialog(start);
connectEvents();
connectSolution();
connectComparison(reporting(() => compare(readRequest())));
connectStability(reporting(showStability));
connectTabs((panel) =>
  reporting(async () => {
    if (panel === "stability") await showStability();
    if (panel === "compare" && hasEquations() && !isCompared(readRequest())) await compare(readRequest());
  })(),
);
start();
