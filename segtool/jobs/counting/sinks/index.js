const AT_ONCE = 60; // overlays
const LISTED = 5000; // rows of the table of counts
const byId = (id) => document.getElementById(id);
const sum = (values) => values.reduce((a, b) => a + b, 0);
const brief = (value) => (value == null ? "" : String(Number(value.toPrecision(4))));
const several = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

// Names only ever enter the page as text.
function add(parent, tag, text = "", attributes = {}) {
  const isDrawn = tag === "svg" || parent instanceof SVGElement;
  const element = document.createElementNS(isDrawn ? "http://www.w3.org/2000/svg" : document.body.namespaceURI, tag);
  element.textContent = text;
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return parent.appendChild(element);
}

// Each of `layers` has a count for each bar, and they are stacked. `edge` gives a bar's left end.
function drawBars(parent, layers, edge, caption) {
  const chart = add(parent, "svg", "", { viewBox: "0 0 480 210", role: "img", class: "chart" });
  const totals = layers[0].map((_, index) => sum(layers.map((counts) => counts[index])));
  const width = 440 / totals.length, tallest = Math.max(...totals);
  totals.forEach((_, index) => {
    let bottom = 170;
    layers.forEach((counts, layer) => {
      const height = (165 * counts[index]) / tallest;
      const bar = add(chart, "rect", "", { x: 20 + index * width, y: (bottom -= height), width: width * 0.92, height, class: `layer${layer}` });
      add(bar, "title", `${edge(index)} to ${edge(index + 1)}: ${several(counts[index], "object")}`);
    });
  });
  for (let index = 0; index <= totals.length; index += Math.ceil(totals.length / 6))
    add(chart, "text", edge(index), { x: 20 + index * width, y: 186 });
  add(chart, "text", `${caption} The tallest bar has ${tallest}.`, { x: 240, y: 205 });
}

function drawSizes(unit, bins) {
  const first = bins[0][0], span = bins.at(-1)[0] - first + 1;
  const merged = Math.ceil(span / 40), counts = Array(Math.ceil(span / merged)).fill(0);
  for (const [bin, count] of bins) counts[Math.floor((bin - first) / merged)] += count;
  const edge = (index) => Number((2 ** ((first + index * merged) / binsPerDoubling)).toPrecision(3));
  drawBars(byId("histograms"), [counts], edge, `Equivalent diameter in ${unit}, on a logarithmic scale.`);
}

function drawPositives(total) {
  const section = byId("positive"), found = sum(images.map((image) => image.positives ?? 0));
  section.hidden = false;
  add(section, "h2", `${brief((100 * found) / total)}% positive: ${positive.condition}`);
  drawBars(section, positive.bars, (index) => Number(positive.edges[index].toPrecision(3)), `${positive.column}, with the positive objects in green.`);
}

function drawOverTime(parent, counts) {
  const chart = add(parent, "svg", "", { viewBox: "0 0 480 110", role: "img", class: "chart" });
  const most = counts.reduce((a, b) => Math.max(a, b), 1);
  const points = counts.map((count, time) => `${40 + (430 * time) / (counts.length - 1)},${85 - (75 * count) / most}`);
  add(chart, "polyline", "", { points: points.join(" ") });
  add(chart, "text", most, { x: 18, y: 14 });
  add(chart, "text", 0, { x: 18, y: 89 });
  add(chart, "text", `The count over time, from T = 1 to ${counts.length}`, { x: 255, y: 105 });
}

function listCounts() {
  const table = byId("counts"), head = add(table, "tr");
  const most = images.reduce((most, image) => Math.max(most, image.count ?? 0), 1);
  for (const title of ["image", "count", "set aside", "D50", "agreement"]) add(head, "th", title);
  for (const image of images.slice(0, LISTED)) {
    const row = add(table, "tr");
    add(add(row, "td"), "a", image.name, { href: "#" }).onclick = (event) => {
      event.preventDefault();
      (image.figure ?? showImage(image)).scrollIntoView();
    };
    add(row, "td", image.count ?? "failed", { class: "bar", style: `--share:${(100 * (image.count ?? 0)) / most}%` });
    add(row, "td", image.error ? "" : image.aside);
    add(row, "td", image.summary?.d50 ? `${brief(image.summary.d50)} ${image.summary.unit}` : "");
    add(row, "td", brief(image.summary?.agreement));
  }
  if (images.length > LISTED) add(add(table, "tr"), "td", "The others are in images.csv.");
}

function showImage(image) {
  const figure = (image.figure = add(byId("overlays"), "figure"));
  add(figure, "h3", image.name);
  if (image.error) {
    add(figure, "p", image.error, { class: "failure" });
    return figure;
  }
  const reasons = Object.entries(image.setAside).map(([reason, count]) => `${reason} ${count}`);
  const positive = image.summary.positive_percent == null ? "" : `, ${brief(image.summary.positive_percent)}% positive`;
  add(figure, "p", several(image.count, "object") + positive + (reasons.length ? `. Set aside: ${reasons.join(", ")}` : ""));
  for (const warning of image.warnings) add(figure, "p", warning, { class: "remark" });
  if (image.overTime.length) drawOverTime(figure, image.overTime);
  const view = add(figure, "div", "", { class: "view" }), [height, width] = image.shape;
  const picture = add(view, "img", "", { loading: "lazy", alt: "overlay", width, height });
  const highlight = add(view, "svg", "", { preserveAspectRatio: "none" });
  const turnTo = (page) => (picture.src = image.url + image.overlays[(image.page = page)]);
  turnTo(image.overlays.length >> 1);
  if (image.overlays.length > 1) {
    const label = add(figure, "label");
    const slider = add(label, "input", "", { type: "range", max: image.overlays.length - 1, value: image.page });
    const caption = add(label, "span", ` page ${image.page + 1}`);
    slider.oninput = () => {
      turnTo(slider.valueAsNumber);
      caption.textContent = ` page ${image.page + 1}`;
    };
  }
  view.onclick = () => figure.classList.toggle("large");
  view.onmousemove = (event) => pointAt(image, view, highlight, event);
  view.onmouseleave = () => {
    image.redo = null;
    byId("row").hidden = true;
    highlight.replaceChildren();
  };
  return figure;
}

// Each image's script calls this.
function showObjects(script, pages) {
  script.image.pages = new Map(pages.map((page) => [page.page, page]));
  script.image.redo?.();
}

function pointAt(image, view, highlight, event) {
  if (!image.pages) {
    image.redo = () => pointAt(image, view, highlight, event);
    image.loader ??= Object.assign(add(document.head, "script"), { image, src: image.url + image.script });
    return;
  }
  const page = image.pages.get(image.page + 1), box = view.getBoundingClientRect(), [height, width] = page.shape;
  const x = ((event.clientX - box.left) * width) / box.width, y = ((event.clientY - box.top) * height) / box.height;
  const outline = page.outlines.find((each) => surrounds(each, x, y)), tip = byId("row");
  highlight.replaceChildren();
  if ((tip.hidden = !outline)) return;
  highlight.setAttribute("viewBox", `0 0 ${width} ${height}`);
  add(highlight, "polygon", "", { points: outline.slice(1).join(" ") });
  const table = image.pages.get(page.rowsPage).table, index = table.object.indexOf(String(outline[0]));
  tip.textContent = Object.entries(table).map(([name, cells]) => `${name}: ${cells[index]}`).join("\n");
  const fits = event.clientX + 20 + tip.offsetWidth < innerWidth;
  tip.style.left = `${Math.max(fits ? event.clientX + 20 : event.clientX - 20 - tip.offsetWidth, 0)}px`;
  tip.style.top = `${Math.max(Math.min(event.clientY, innerHeight - tip.offsetHeight), 0)}px`;
}

// An outline is its object's number, and then x and y in turns.
function surrounds(outline, x, y) {
  let inside = false;
  for (let i = 1, j = outline.length - 2; i < outline.length; j = i, i += 2) {
    const ax = outline[i], ay = outline[i + 1], bx = outline[j], by = outline[j + 1];
    if (ay > y !== by > y && x < ax + ((y - ay) * (bx - ax)) / (by - ay)) inside = !inside;
  }
  return inside;
}

// Failures come first, then warnings, then a large share set aside or a count far from the usual.
const counts = images.filter((image) => !image.error).map((image) => image.count).sort((a, b) => a - b);
for (const image of images) {
  if (image.error) {
    image.doubt = 3;
    continue;
  }
  const { keep = 0, size = 0, border = 0 } = image.setAside;
  image.aside = sum(Object.values(image.setAside));
  const unasked = image.aside - keep - size - border, usual = counts[counts.length >> 1];
  const oddness = Math.abs(image.count - usual) / (image.count + usual + 1);
  image.doubt = (image.warnings.length ? 2 : 0) + Math.max(unasked / (unasked + image.count + 1), oddness);
}
const queue = [...images].sort((a, b) => b.doubt - a.doubt);
function showMore() {
  for (const image of queue.splice(0, AT_ONCE)) image.figure ?? showImage(image);
  byId("more").hidden = !queue.length;
}
const failed = images.length - counts.length;
byId("totals").textContent = `${several(sum(counts), "object")} in ${several(counts.length, "image")}` + (failed ? `; ${failed} failed` : "");
for (const [unit, bins] of Object.entries(sizes)) drawSizes(unit, bins);
if (positive) drawPositives(sum(counts));
listCounts();
showMore();
byId("more").onclick = showMore;
new IntersectionObserver(([entry]) => entry.isIntersecting && showMore()).observe(byId("more"));
