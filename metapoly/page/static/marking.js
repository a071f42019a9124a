// Dragging a box on a page of a PDF fills in its edges, and has that part read.

let start = null;

function share(event, page) {
  const box = page.getBoundingClientRect();
  const within = (value) => Math.min(Math.max(100 * value, 0), 100);
  return [
    within((event.clientX - box.left) / box.width),
    within((event.clientY - box.top) / box.height),
  ];
}

function edges(event) {
  const [x, y] = share(event, start.page);
  const [xs, ys] = [
    [start.x, x],
    [start.y, y],
  ];
  return [Math.min(...xs), Math.min(...ys), Math.max(...xs), Math.max(...ys)];
}

document.addEventListener("pointerdown", (event) => {
  const page = event.target.closest("[data-marks]");
  if (!page || event.button) return;
  const [x, y] = share(event, page);
  start = { page, x, y };
  page.setPointerCapture(event.pointerId);
});

document.addEventListener("pointermove", (event) => {
  if (!start) return;
  const [x, y, right, bottom] = edges(event);
  const box = start.page.querySelector("rect");
  for (const [name, value] of Object.entries({ x, y, width: right - x, height: bottom - y })) {
    box.setAttribute(name, value);
  }
});

document.addEventListener("pointerup", (event) => {
  const found = start && edges(event);
  start = null;
  if (!found || found[2] - found[0] < 3 || found[3] - found[1] < 1) return; // only a click
  const form = document.getElementById("edges");
  for (const [at, box] of form.querySelectorAll("label input").entries()) {
    box.value = found[at].toFixed(1);
  }
  form.requestSubmit();
});
