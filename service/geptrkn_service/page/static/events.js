// The form's events.

import { invalid } from "./api.js";
import { byId, element } from "./dom.js";
import { formatValue, parseValue, splitOutsideBrackets } from "./values.js";

const list = byId("events");

export function loadEvents(events) {
  list.replaceChildren(...events.map(makeEvent));
  byId("events-group").open = events.length > 0;
}

/** The events whose condition is filled in. */
export function readEvents() {
  for (const control of list.querySelectorAll("[data-field]")) delete control.dataset.field;
  const filled = [...list.children].filter(({ elements }) => elements.when.value.trim());
  return filled.map(({ elements }, i) => {
    for (const key of ["name", "when", "set"]) elements[key].dataset.field = `events[${i}].${key}`;
    return {
      name: elements.name.value.trim() || undefined,
      when: elements.when.value,
      direction: elements.direction.value,
      set: readAssignments(elements.set),
      stop: elements.stop.checked || undefined,
    };
  });
}

export function eventTexts() {
  return [...list.children].flatMap(({ elements }) => [elements.when.value, elements.set.value]);
}

export function connectEvents() {
  byId("add-event").addEventListener("click", () => {
    list.append(makeEvent({}));
    list.lastChild.elements.when.focus();
  });
}

function readAssignments(input) {
  const assignments = splitOutsideBrackets(input.value, ";").filter((part) => part.trim());
  const entries = assignments.map((assignment) => {
    const [, name, value] = assignment.match(/^([^=]+)=(.*\S.*)$/) ?? [];
    if (!name)
      throw invalid(
        input.dataset.field,
        `Write a name, = and its new value, such as y' = -y', not "${assignment.trim()}".`,
      );
    return [name.trim(), parseValue(value)];
  });
  return entries.length ? Object.fromEntries(entries) : undefined;
}

function makeEvent({ name = "", when = "", direction = "both", set = {}, stop = false }) {
  const labelled = (label, control, classes = "") =>
    element("label", { class: `row stacked ${classes}` }, label, control);
  const directions = ["both", "rising", "falling"].map(
    (value) => new Option(value, value, false, value === direction),
  );
  const assignments = Object.entries(set)
    .map(([state, value]) => `${state} = ${formatValue(value)}`)
    .join("; ");
  const stops = Object.assign(element("input", { type: "checkbox", name: "stop" }), { checked: stop });
  const remove = element("button", { type: "button", class: "quiet" }, "Remove");
  const event = element(
    "fieldset",
    { class: "event", "aria-label": "Event" },
    labelled("When this is 0", element("input", { name: "when", value: when })),
    labelled("Direction", element("select", { name: "direction" }, ...directions)),
    labelled("Name", element("input", { name: "name", value: name })),
    labelled(
      "Then set",
      element("input", { name: "set", value: assignments, placeholder: "nothing, or x = 0; y' = -y'" }),
      "wide",
    ),
    element("div", { class: "wide last" }, element("label", {}, stops, "Stop there"), remove),
  );
  remove.addEventListener("click", () => {
    event.remove();
    byId("add-event").focus();
    list.dispatchEvent(new Event("input", { bubbles: true }));
  });
  return event;
}
