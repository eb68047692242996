// Joins the parts. Alarms follow each frame even in a hidden tab; drawing waits for the screen.

import { Alarms } from "./alarms.js";
import { Choices } from "./choices.js";
import { Controls } from "./controls.js";
import { Display } from "./display.js";
import { showEngine } from "./engine.js";
import { Freeze } from "./freeze.js";
import { Limits } from "./limits.js";
import { Link, stateOf } from "./link.js";
import { showLog } from "./log.js";
import { Numbers } from "./numbers.js";
import { Pacer } from "./pacer.js";
import { Session } from "./session.js";
import { Traces } from "./traces.js";
import { Trends } from "./trends.js";
import { byId, capital, clock, figure, keepAwake, setData, setText, spoken } from "./words.js";

const WATCH_MS = 200;
const SLOW_MS = 500; // trends and tables
const LINK_WORDS = {
  waiting: "Waiting for a session", live: "", finished: "Session finished", lost: "NO CONNECTION: no values and no alarms. Watch the subject.",
};
const HAS_START_PAGE = location.pathname.endsWith("/monitor.html"); // as flowlab start serves it

let session = new Session(), numbers = new Numbers(byId("numbers"));
let view = "signals", slowAt = -Infinity, logShown = -1, drawnUntil = -1, isDrawing = false;
let trendsAsked = "";
const choices = new Choices(), traces = new Traces(byId("traces"), choices), trends = new Trends(byId("trends"), choices);
const pacer = new Pacer(byId("pacer"));
const link = new Link(hear), controls = new Controls(link);
const command = (event, text) => controls.command(event, text);
const alarms = new Alarms(command), limits = new Limits(command);
const display = new Display(choices, traces, redraw), freeze = new Freeze(link, traces, trends, redraw);

function hear({ afresh, items }) {
  if (afresh && !items.length) return; // a server that has no session yet: keep what we have
  if (afresh) [session, numbers, logShown, slowAt, trendsAsked] = [new Session(), new Numbers(byId("numbers")), -1, -Infinity, ""];
  for (const [topic, message] of items) {
    session.hear(topic, message);
    if (topic === "layout") traces.setUp(session);
    if (topic === "event" || topic === "refusal") for (const part of [controls, limits]) part.hear(message, session);
    if (message.blp_quality === "calibrating") slowAt = -Infinity; // its shade lies behind the pen
  }
  if (items.some(([topic]) => topic !== "samples")) update();
  else requestDrawing();
}

function update() {
  const state = stateOf(session, link), worst = session.standing[0];
  setData(document.body, { link: state });
  setText(byId("link"), link.refused ? "Not admitted: open the whole address that flowlab printed" : LINK_WORDS[state]);
  const title = [state === "lost" ? "NO CONNECTION" : state === "live" && worst && spoken(worst.alarm), session.layout?.session, "flowlab"];
  setText(document.querySelector("title"), title.filter(Boolean).join(" · "));
  Object.assign(byId("onward"), { hidden: !HAS_START_PAGE || state === "live", href: `./${location.hash}` });
  setText(byId("onward"), state === "finished" ? "Continue: review and report" : "Start page");
  alarms.update(session, state);
  controls.update(session, state);
  limits.update(session, state);
  numbers.update(session, state === "live", choices.numbers);
  display.update(session);
  freeze.update(session);
  pacer.update(session, state === "live");
  askForTrends();
  if (session.layout) showHeader(session);
  requestDrawing();
}

function askForTrends() {
  const codes = trends.addedCodes(session);
  if (trendsAsked === (trendsAsked = codes.join()) || !codes.length) return;
  link.ask("trends", { codes }).catch(() => setTimeout(() => (trendsAsked = ""), SLOW_MS));
}

function requestDrawing() {
  if (!isDrawing) requestAnimationFrame(draw);
  isDrawing = true;
}

function showHeader({ layout, status: { phase, prompt }, signals, now }) {
  const level = (role, unit) => Number.isFinite(signals.get(role)?.latest) && `${figure(Math.round(signals.get(role).latest) + 0)}${unit}`;
  const [tilt, suction] = [level("raw/tilt", "°"), level("raw/lbnp", " mmHg")];
  const isSucking = Math.abs(signals.get("raw/lbnp")?.latest) >= 3;
  setText(byId("subject"), layout.subject ? `Subject ${layout.subject}` : "flowlab");
  setText(byId("session"), layout.session);
  setText(byId("phase"), capital(phase?.phase ?? ""));
  setText(byId("phase-clock"), phase ? clock(now - phase.time) + (phase.planned ? ` of ${clock(phase.planned)}` : "") : "");
  setText(byId("stimulus"), [tilt && `Table ${tilt}`, suction && (isSucking || !tilt) && `Chamber ${suction}`].filter(Boolean).join(" · "));
  setText(byId("prompt"), prompt ?? "");
  setText(byId("clock"), clock(now));
  setText(byId("pace"), layout.speed === 1 ? "session time" : layout.speed ? `${layout.speed}× real time` : "full speed");
}

function draw() {
  isDrawing = false;
  const isDue = performance.now() - slowAt >= SLOW_MS;
  if (isDue) slowAt = performance.now();
  if (view === "signals") drawSignals(isDue);
  if (view === "engine" && isDue && session.layout) showEngine(session);
  if (view === "events" && logShown !== session.logged) {
    showLog(session, byId("log"));
    logShown = session.logged;
  }
  drawnUntil = session.now;
}

function drawSignals(isDue) {
  if (isDue) {
    const { style } = byId("view-signals"), lanes = trends.lanesOf(session).length;
    style.setProperty("--traces", `${1.15 * traces.rows + 0.4}fr`);
    style.setProperty("--trends", `${lanes + 1}fr`);
    trends.draw(session, freeze.shown);
  }
  if (freeze.shown && isDue) traces.drawFrozen(freeze.shown);
  else if (freeze.end == null && (isDue || session.now !== drawnUntil)) traces.draw(session, isDue);
}

function redraw() {
  slowAt = -Infinity;
  update();
}

const tabs = document.querySelectorAll("nav button");
for (const tab of tabs) {
  tab.onclick = () => {
    view = tab.dataset.view;
    for (const other of tabs) {
      other.setAttribute("aria-pressed", other === tab);
      byId(`view-${other.dataset.view}`).hidden = other !== tab;
    }
    redraw();
  };
}
const changing = (change) => (event) => {
  change(event);
  redraw();
};
byId("display-menu").ontoggle = redraw;
byId("freeze").addEventListener("click", () => tabs[0].click());
byId("trends").onpointermove = changing(({ offsetX }) => (trends.pointer = offsetX));
byId("trends").onpointerleave = changing(() => (trends.pointer = null));
addEventListener("resize", redraw);
addEventListener("hashchange", () => location.reload());
setInterval(update, WATCH_MS);
keepAwake();
