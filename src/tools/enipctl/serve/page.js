// Text from the daemon goes into the page only as text nodes, never as markup.
"use strict";

const REFRESH_MS = 500;
const PATIENCE_MS = 3000;
const TALLEST_BAR_REM = 5.5;
const TONES = {
  run: "good", live: "good", open: "good", explicit: "",
  "timed-out": "bad", abandoned: "bad", overdue: "bad",
};

const byId = (id) => document.getElementById(id);
const count = (number) => number.toLocaleString("en");
const hex = (number, digits) => "0x" + number.toString(16).padStart(digits, "0");

function element(tag, className, ...content) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...content);
  return node;
}

const cell = (className, ...content) => element("td", className, ...content);
const stateCell = (state) => cell(TONES[state] ?? "caution", state.replace("-", " "));

function duration(microseconds, digits = 3) {
  const [size, unit] = [[1e6, "s"], [1e3, "ms"]].find(([us]) => microseconds >= us) ?? [1, "µs"];
  return `${Number((microseconds / size).toPrecision(digits))} ${unit}`;
}

function age(seconds) {
  const [size, unit] =
    [[86400, "d"], [3600, "h"], [60, "min"]].find(([s]) => seconds >= 2 * s) ?? [1, "s"];
  return `${Math.floor(seconds / size)} ${unit}`;
}

// What has not changed stays in place, so that it can be selected and copied.
function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

function setChildren(parent, children) {
  children.forEach((child, index) => {
    const old = parent.children[index];
    if (!old) parent.append(child);
    else if (child.tagName === "TR") setChildren(old, [...child.children]);
    else if (!old.isEqualNode(child)) old.replaceWith(child);
  });
  while (parent.children.length > children.length) parent.lastElementChild.remove();
}

function fill(id, rows) {
  const asCell = (each) => (each instanceof Node ? each : cell("", each));
  setChildren(byId(id), rows.map((row) => element("tr", "", ...row.map(asCell))));
  byId(id).parentElement.classList.toggle("empty", !rows.length);
}

function showLight(id, { colour, flashing, meaning }) {
  byId(id).className = `light ${colour}${flashing ? " flashing" : ""}`;
  setText(byId(id).querySelector("span"), meaning);
}

function showStatus(status) {
  document.title = status.product_name;
  setText(byId("product"), status.product_name);
  setText(byId("setup"), [
    `${status.address ?? "no address"} on ${status.interface}`,
    status.xdp ? `AF_XDP, ${status.xdp.mode}` : "UDP socket",
    `enipd ${status.version}`,
    `up ${age(status.uptime_s)}`,
  ].join(" · "));
  showLight("module-light", status.module_status);
  showLight("network-light", status.network_status);
}

// On a linear scale the few late packets, which are the ones that matter, would not show.
function showJitter({ lateness_us: lateness, packets }) {
  const tallest = Math.log1p(Math.max(1, ...lateness.buckets.map((bucket) => bucket.count)));
  setChildren(byId("histogram"), lateness.buckets.map((bucket) => {
    const label = bucket.below ? duration(bucket.below, bucket.below < 10 ? 1 : 2) : "more \u00a0";
    const bar = element("i", "");
    const column = element("div", "", bar, element("span", "", label.replace(" ", "\n")));
    bar.style.height = `${TALLEST_BAR_REM * Math.log1p(bucket.count) / tallest}rem`;
    column.title = `${count(bucket.count)} packets`;
    return column;
  }));
  setText(byId("lateness"), lateness.count
    ? `Median ${duration(lateness.p50)}, 99 % within ${duration(lateness.p99)}, worst ` +
      `${duration(lateness.max)}. ${count(lateness.count)} packets, ` +
      `${count(packets.missed_slots)} missed slots. Labels are upper limits, heights logarithmic.`
    : "No packet has been sent.");
}

function showConnections({ connections, incidents }) {
  const flow = (instance, rpi) => (instance === null ? "–" : `${instance} at ${duration(rpi, 10)}`);
  fill("connections", connections.map((each) => [
    each.peer, each.name ?? "–", each.type, stateCell(each.state),
    flow(each.output, each.output_rpi_us),
    flow(each.input, each.input_rpi_us) + (each.multicast_group ? ", multicast" : ""),
    count(each.sent), count(each.received), age(each.age_s),
  ]));
  fill("incidents", incidents.map((each) => [
    `${age(each.age_s)} ago`, each.peer ?? "–",
    cell("words", element("b", "bad", each.kind === "timeout" ? "Lost " : "Refused "), each.text,
      each.repeats > 1 ? ` (${each.repeats} times)` : ""),
    hex(each.status, 2) + (each.extended_status ? "/" + hex(each.extended_status, 4) : ""),
  ]));
}

function showValues({ values, omitted }) {
  fill("values", values.map((each) => [
    cell("", each.name, element("small", "", each.help ?? "")),
    cell(`value${each.live ? "" : " stale"}${each.type === "bytes" ? " bytes" : ""}`,
      each.units ? `${each.text} ${each.units}` : each.text),
    `${each.direction} ${each.assembly}`, stateCell(each.state),
  ]));
  setText(byId("omitted"), omitted ? `${count(omitted)} more: see enipctl get.` : "");
}

function showModule(module) {
  const inWords = (size, width) => (size % width ? "–" : size / width);
  fill("points", module.points.flatMap((point) =>
    [["Input", point.input], ["Output", point.output], ["Configuration", point.config]]
      .filter(([, end]) => end)
      .map(([label, end], index) => [
        index ? cell("continued") : cell("", point.name, " ", element("em", "note", point.type)),
        label, cell("value", end.instance),
        cell("value", end.size + (end.run_idle_header ? " +H" : "")),
        inWords(end.size, 2), inWords(end.size, 4),
      ])));
  setText(byId("identity"),
    `RPI ${duration(module.min_rpi_us, 10)} to ${duration(module.max_rpi_us, 10)}. ` +
    `Vendor ${module.vendor_id}, device type ${module.device_type}, ` +
    `product code ${module.product_code}, revision ${module.revision}.`);
}

function showLoss(reason) {
  document.body.classList.toggle("lost", Boolean(reason));
  byId("alarm").hidden = !reason;
  if (!reason) return;
  setText(byId("alarm"), `Nothing below is live: ${reason}`);
  for (const id of ["module-light", "network-light"])
    showLight(id, { colour: "off", meaning: "unknown" });
}

async function refresh() {
  const patience = new AbortController();
  const timer = setTimeout(() => patience.abort(), PATIENCE_MS);
  try {
    const response = await fetch("state.json", { signal: patience.signal });
    if (response.ok) {
      const state = await response.json();
      showStatus(state.status);
      showJitter(state.status);
      showConnections(state.connections);
      showValues(state.values);
      showModule(state.module);
    }
    showLoss(response.ok ? "" : await response.text());
  } catch (error) {
    showLoss(`the device does not answer (${error.message})`);
  }
  clearTimeout(timer);
  setTimeout(refresh, REFRESH_MS);
}

refresh();
