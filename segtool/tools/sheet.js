"use strict";

// The panels of a page share one zoom and one offset, the offset in shares of a panel.
for (const panels of document.querySelectorAll(".panels")) {
  let zoom = 1, x = 0, y = 0;

  const move = (factor, aboutX, aboutY, dx = 0, dy = 0) => {
    const next = Math.min(Math.max(zoom * factor, 1), 256);
    const within = (offset) => Math.min(Math.max(offset, 1 - next), 0);
    x = within(aboutX + (x - aboutX) * next / zoom + dx);
    y = within(aboutY + (y - aboutY) * next / zoom + dy);
    zoom = next;
    panels.style.setProperty("--place", `translate(${100 * x}%, ${100 * y}%) scale(${zoom})`);
    const image = panels.querySelector("img");
    panels.classList.toggle("close", zoom * image.clientWidth > 1.5 * image.naturalWidth);
  };
  const keys = {
    "+": [1.5, 0.5, 0.5], "=": [1.5, 0.5, 0.5], "-": [1 / 1.5, 0.5, 0.5], "0": [0, 0, 0],
    ArrowLeft: [1, 0, 0, 0.2, 0], ArrowRight: [1, 0, 0, -0.2, 0],
    ArrowUp: [1, 0, 0, 0, 0.2], ArrowDown: [1, 0, 0, 0, -0.2],
  };

  for (const view of panels.querySelectorAll(".view")) {
    let last = null;
    view.addEventListener("wheel", (event) => {
      if (zoom === 1 && event.deltaY > 0) return;  // nothing to zoom out of: let the page scroll
      event.preventDefault();
      const box = view.getBoundingClientRect();
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
      move(Math.exp(-pixels / 300), (event.clientX - box.left) / box.width, (event.clientY - box.top) / box.height);
    }, { passive: false });
    view.addEventListener("pointerdown", (event) => {
      last = event;
      if (event.isTrusted) view.setPointerCapture(event.pointerId);
    });
    view.addEventListener("pointermove", (event) => {
      if (!last) return;
      move(1, 0, 0, (event.clientX - last.clientX) / view.clientWidth, (event.clientY - last.clientY) / view.clientHeight);
      last = event;
    });
    for (const end of ["pointerup", "pointercancel"]) view.addEventListener(end, () => { last = null; });
    view.addEventListener("dblclick", () => move(...keys["0"]));
    view.addEventListener("keydown", (event) => {
      if (!(event.key in keys) || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      move(...keys[event.key]);
    });
  }
}

for (const button of document.querySelectorAll(".command button")) {
  button.addEventListener("click", async () => {
    const code = button.previousElementSibling;
    getSelection().selectAllChildren(code);
    try {
      await navigator.clipboard.writeText(code.textContent);
    } catch {
      document.execCommand("copy");  // a page opened from a file may have no clipboard API
    }
    button.textContent = "Copied";
    setTimeout(() => { button.textContent = "Copy"; }, 1200);
  });
}

// Outlines are traced from each mask when they are first asked for, so they cost the file nothing.
const OUTLINE_COLOR = [230, 159, 0, 255];

// decode() would be shorter, but it refuses large images and waits for the page to be painted.
const loaded = (image) => image.complete || new Promise((resolve) => image.addEventListener("load", resolve));

async function drawOutlines(mask, original) {
  await Promise.all([loaded(mask), loaded(original)]);
  const canvas = document.createElement("canvas");
  const width = canvas.width = mask.naturalWidth, height = canvas.height = mask.naturalHeight;
  const context = canvas.getContext("2d", { willReadFrequently: true });
  context.drawImage(mask, 0, 0);
  const levels = context.getImageData(0, 0, width, height).data;
  context.drawImage(original, 0, 0, width, height);
  const picture = context.getImageData(0, 0, width, height);
  const isWhite = (pixel) => levels[4 * pixel] > 127;
  for (let pixel = 0; pixel < width * height; pixel++) {
    const differsRight = (pixel + 1) % width && isWhite(pixel) !== isWhite(pixel + 1);
    const differsBelow = pixel + width < width * height && isWhite(pixel) !== isWhite(pixel + width);
    if (differsRight || differsBelow) picture.data.set(OUTLINE_COLOR, 4 * pixel);
  }
  context.putImageData(picture, 0, 0);
  mask.parentElement.append(canvas);
}

const outlines = document.querySelector("#outlines");
let traced = null;
const traceAll = () => traced ??= Promise.all([...document.querySelectorAll("img.mask")].map((mask) => {
  const original = mask.closest(".panels").querySelector("img.original");
  return original && drawOutlines(mask, original);
}));
outlines.addEventListener("change", traceAll);
if (outlines.checked) traceAll();
