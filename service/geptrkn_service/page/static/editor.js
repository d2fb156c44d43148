// The equations' text, drawn with its comments dimmed and the place of a fault marked.

import { byId, element } from "./dom.js";

/** Draw the text again. `fault` may give a line and a column, both counted from 1. */
export function paintEquations(fault) {
  const lines = byId("equations").value.split("\n");
  const faultyLine = fault?.column ? (fault.line ?? 1) : 0;
  const parts = lines.flatMap((line, i) => [
    ...(i + 1 === faultyLine ? marked(line, fault.column) : plain(line)),
    "\n",
  ]);
  byId("equations-mirror").replaceChildren(...parts);
}

function plain(line) {
  const start = line.indexOf("#");
  return start < 0
    ? [line]
    : [line.slice(0, start), element("span", { class: "comment" }, line.slice(start))];
}

function marked(line, column) {
  // The service counts characters, and a JavaScript string counts halves of some.
  const before = [...line].slice(0, column - 1).join("");
  const rest = line.slice(before.length);
  const [word] = rest.match(/^[\p{L}\p{N}_.]+|^./u) ?? ["\u00a0"];
  return [before, element("mark", {}, word), ...plain(rest.slice(word.length))];
}
