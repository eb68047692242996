// The form of the settings that can change during the session. It covers no alarm and no number.

import { byId, element, setText, spoken } from "./words.js";

const GROUPS = { Alarms: "Alarm limits", Protocol: "Stop criteria", EarlyWarning: "Early warning" };
const written = (value) => (value == null ? "" : String(value));

class Field {
  awaited = false; // it has been sent, and the session has yet to answer

  constructor(key, { label, unit, type, choices, least, most, can_be_off }) {
    const options = choices ?? (type === "boolean" ? [true, false] : null);
    this.key = key;
    this.input = options ? element("select", "", ...[...(can_be_off ? [""] : []), ...options].map((one) => new Option(written(one) || "off", one))) : element("input");
    Object.assign(this.input, { name: key, autocomplete: "off", placeholder: can_be_off ? "off" : "", oninput: () => this.tell("") });
    this.input.title = [key, least != null && most != null && `${least} to ${most}`].filter(Boolean).join(": ");
    this.outcome = element("span", "outcome");
    this.node = element("label", "field", element("span", "", label), this.input, element("small", "", unit), this.outcome);
  }

  get isEdited() { return this.input.value.trim() !== this.inForce; }

  /** What the operator is typing stays, even if someone else changes the setting meanwhile. */
  follow(value) {
    if (this.inForce === undefined || !this.isEdited) this.input.value = written(value);
    this.inForce = written(value);
    this.input.classList.toggle("edited", this.isEdited);
  }

  tell(words, isFault = false) {
    setText(this.outcome, words);
    this.outcome.classList.toggle("fault", isFault);
  }
}

export class Limits {
  #fields = new Map();
  #description = "";
  #isLive = false;

  constructor(command) {
    byId("limits-form").onsubmit = (submit) => {
      submit.preventDefault();
      for (const field of [...this.#fields.values()].filter((one) => one.isEdited)) {
        field.awaited = true;
        field.tell("Not yet confirmed by the session.", true);
        command("setting", `${field.key}=${field.input.value.trim()}`);
      }
    };
    // A browser ignores Enter while the button is disabled, so it must not wait for the next drawing.
    byId("limits-form").oninput = () => this.#offerApply();
    // What was typed and never applied must not be taken for the limit when the form is next opened.
    byId("limits-menu").addEventListener("beforetoggle", () => {
      for (const field of this.#fields.values()) {
        field.input.value = field.inForce;
        field.tell("");
      }
    });
  }

  update(session, state) {
    const described = session.layout?.live_settings ?? {}, description = JSON.stringify(described);
    if (description !== this.#description) this.#build(session, described);
    this.#description = description;
    for (const [key, field] of this.#fields) field.follow(session.status.settings?.[key]);
    byId("limits").disabled = !this.#fields.size;
    this.#isLive = state === "live";
    this.#offerApply();
  }

  #offerApply() {
    byId("apply").disabled = !this.#isLive || ![...this.#fields.values()].some((field) => field.isEdited);
  }

  /** A change that the session has taken, or one that it has refused with a `reason`. */
  hear({ event, text, reason }, session) {
    const key = event === "setting" && text.split("=")[0], field = this.#fields.get(key);
    if (!field?.awaited) return;
    field.awaited = false;
    field.tell(reason ? reason.replace(key, "It") : "Changed.", Boolean(reason));
    if (reason) return;
    const value = JSON.parse(text.slice(key.length + 1));
    session.status.settings[key] = value; // else the old limit would show again until the next status
    field.input.value = field.inForce = written(value);
  }

  #build(session, described) {
    this.#fields = new Map(Object.entries(described).map(([key, about]) => [key, new Field(key, about)]));
    const rank = (node) => (Object.hasOwn(GROUPS, node.type) ? Object.keys(GROUPS).indexOf(node.type) : Infinity);
    const groups = [...(session.layout?.nodes ?? [])].sort((a, b) => rank(a) - rank(b) || 0).map((node) => {
      const fields = [...this.#fields.values()].filter(({ key }) => key.startsWith(`${node.name}.`));
      const title = rank(node) < Infinity ? GROUPS[node.type] : spoken(node.name);
      return fields.length ? element("fieldset", "", element("legend", "", title), ...fields.map((field) => field.node)) : "";
    });
    byId("limits-fields").replaceChildren(...groups);
  }
}
