"use strict";
// Names are only ever written to text nodes.
const [STEP, MOST_NODES, MOST_GRAPHS] = [25, 14, 6];
const fold = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().trim();
const many = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const rounded = (how, value, digits) => (how(Number((value * 10 ** digits).toFixed(6))) / 10 ** digits).toLocaleString("en");

function made(tag, attributes, ...children) {
  const drawn = ["svg", "path", "circle", "text", "title"].includes(tag);
  const element = drawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

function start(data) {
  const form = document.getElementById("filters"), list = document.getElementById("findings");
  const rules = data.rules.map(([left, right, segment, baskets, low, lift, high, sureShare, share]) =>
    ({ left, right, items: [...left, right], segment, baskets, low, lift, high, sureShare, share }));
  const groups = data.groups.map(([rows, family, pairs]) => ({ rules: rows.map((row) => rules[row]), family, pairs }));
  if (data.segments.length > 1) groups.sort((a, b) => b.rules[0].low - a.rules[0].low);
  const folded = data.items.map(fold), widest = Math.log(2 * rules.reduce((most, rule) => Math.max(most, rule.lift), 2));
  const place = (lift) => Math.min(100, 100 * Math.log(lift ?? Infinity) / widest);
  let [showing, room] = [[], STEP];

  const chip = (item) => made("button", { type: "button", class: "item", "data-item": item }, data.items[item]);
  const chips = (items, between) => items.flatMap((item, at) => (at ? [between, chip(item)] : [chip(item)]));
  const where = (rule) => (data.segments.length ? `${data.segments[rule.segment]}: ` : "");

  function limits(rule, prefix = "") {
    const high = rule.high === null ? "" : ` to ${rounded(Math.ceil, rule.high, rule.high < 100 ? 1 : 0)}`;
    const bar = made("span", { class: "bar" },
      made("i", { style: `left:${place(rule.low)}%;width:${place(rule.high) - place(rule.low)}%` }),
      made("u", { style: `left:${place(rule.lift)}%` }));
    return made("span", { class: "lift" }, prefix, made("strong", {}, `at least ${rounded(Math.floor, rule.low, 2)}\u00d7`),
      made("span", { class: "soft" }, ` seen ${rounded(Math.round, rule.lift, 1)}${high && `, up${high}`}`), bar);
  }

  function ruleRow(rule) {
    const shares = `at least ${rounded(Math.floor, 100 * rule.sureShare, rule.sureShare < 0.01 ? 3 : 1)}% of the time`;
    return made("div", { class: "finding" },
      made("span", {}, ...chips(rule.left, " + "), " \u2192 ", chip(rule.right),
        made("small", { class: "soft" }, `${where(rule)}${shares}; together in ${many(rule.baskets, "basket")}`)),
      limits(rule));
  }

  function groupRow({ rules: own, family, pairs }) {
    if (!family.length) return ruleRow(own[0]);
    const others = family.length > 8 ? ` and ${family.length - 8} more` : "";
    const about = `${where(own[0])}a family of ${family.length}, with ${many(pairs, "certified pair")}`;
    const details = made("details", {}, made("summary", { class: "finding" },
      made("span", {}, ...chips(family.slice(0, 8), " "), others, made("small", { class: "opens" }, about)),
      limits(own[0], "best pair ")));
    details.addEventListener("toggle", () => details.append(...own.map(ruleRow)), { once: true });
    return details;
  }

  function graph(nodes, segment, caption) {
    const y = new Map(nodes.map((item, at) => [item, 14 + 22 * at])), seen = new Set();
    const links = rules.filter(({ items, segment: own }) => own === segment && items.length === 2 &&
      items.every((item) => y.has(item)) && !seen.has(`${[...items].sort()}`) && seen.add(`${[...items].sort()}`));
    const arcs = links.map((rule) => {
      const [top, bottom] = rule.items.map((item) => y.get(item)).sort((a, b) => a - b);
      const reach = 130 * ((bottom - top) / (22 * Math.max(5, nodes.length - 1))) ** 0.7;
      const tip = `${rule.items.map((item) => data.items[item]).join(" + ")}: at least ${rounded(Math.floor, rule.low, 2)}`;
      return made("path", { d: `M240 ${top}A${reach} ${(bottom - top) / 2} 0 0 1 240 ${bottom}`,
        "stroke-width": 0.5 + place(rule.low) / 25 }, made("title", {}, tip));
    });
    const labels = nodes.flatMap((item) => {
      const name = data.items[item];
      return [made("circle", { cx: 240, cy: y.get(item), r: 3.5 }),
        made("text", { x: 231, y: y.get(item) + 4, "text-anchor": "end", "data-item": item },
          name.length > 27 ? `${name.slice(0, 26)}\u2026` : name, made("title", {}, name))];
    });
    return made("figure", { class: "network" }, made("figcaption", { class: "soft" }, caption),
      made("svg", { viewBox: `0 0 380 ${22 * nodes.length + 6}`, role: "img", "aria-label": caption }, ...arcs, ...labels));
  }

  function drawGraphs(isChosen) {
    const section = document.getElementById("families"), lead = showing[0]?.rules[0];
    const families = showing.filter(({ family }) => family.length).slice(0, MOST_GRAPHS);
    const near = showing.filter((group) => group.rules[0].segment === lead.segment).slice(0, 3 * MOST_NODES);
    const nodes = [...new Set(near.flatMap((group) => group.rules[0].items))].slice(0, MOST_NODES);
    const graphs = families.map(({ family, rules: own }) => graph(family.slice(0, MOST_NODES), own[0].segment,
      `${where(own[0])}${family.length > MOST_NODES ? `${MOST_NODES} of ` : ""}a family of ${family.length}`));
    if (lead && !graphs.length) graphs.push(graph(nodes, lead.segment, `${where(lead)}the strongest pairs`));
    section.querySelector("h2").textContent = families.length ? "Families" : isChosen ? "Around this item" : "Links";
    section.querySelector(".charts").replaceChildren(...graphs);
    section.hidden = !lead;
  }

  // Each itemset once, read from a chosen item where that direction is certified too.
  function around(chosen, fits) {
    const best = new Map(), leads = (rule) => rule.left.some((item) => chosen.has(item));
    for (const rule of rules.filter((each) => fits(each) && each.items.some((item) => chosen.has(item)))) {
      const key = `${rule.segment} ${[...rule.items].sort()}`;
      if (!best.has(key) || (leads(rule) && !leads(best.get(key)))) best.set(key, rule);
    }
    return [...best.values()].sort((a, b) => b.low - a.low).map((rule) => ({ rules: [rule], family: [] }));
  }

  function drawRows(from) {
    const rows = showing.slice(from, room).map(groupRow);
    list.querySelector(".rows")[from ? "append" : "replaceChildren"](...rows);
    list.querySelector(".further").hidden = showing.length <= room;
  }

  function show() {
    const typed = form.elements.wanted.value, segment = form.elements.segment?.value ?? "";
    const fits = (rule) => (segment === "" || rule.segment === Number(segment)) && rule.low >= Number(form.elements.lift.value);
    const exact = data.items.indexOf(typed), word = fold(typed);
    const chosen = new Set(exact >= 0 ? [exact] : folded.flatMap((name, item) => (name.includes(word) ? [item] : [])));
    [showing, room] = [word ? around(chosen, fits) : groups.filter((group) => fits(group.rules[0])), STEP];
    const families = showing.filter(({ family }) => family.length).length;
    list.querySelector(".matches").textContent = showing.length
      ? `${many(showing.length, "row")}${families ? `, ${families.toLocaleString("en")} of which ${families === 1 ? "is a family" : "are families"}` : ""}.`
      : "No finding on this page matches. That does not show that nothing goes with it.";
    drawRows(0);
    drawGraphs(Boolean(word));
  }

  document.getElementById("names").append(...[...data.items].sort().map((name) => new Option(name)));
  form.elements.segment?.append(...data.segments.map((name, at) => new Option(name, at)));
  form.addEventListener("input", show);
  form.addEventListener("reset", () => setTimeout(show));
  form.addEventListener("submit", (event) => event.preventDefault());
  list.querySelector(".further").addEventListener("click", () => { room += 4 * STEP; drawRows(room - 4 * STEP); });
  document.body.addEventListener("click", (event) => {
    const item = event.target.closest("[data-item]");
    if (!item) return;
    event.preventDefault();
    form.elements.wanted.value = data.items[item.dataset.item];
    show();
    if (list.getBoundingClientRect().top < 0) document.querySelector("h1").scrollIntoView();
  });
  form.hidden = list.querySelector(".drawn").hidden = false;
  show();
}

if (document.getElementById("data")) start(JSON.parse(document.getElementById("data").textContent));
