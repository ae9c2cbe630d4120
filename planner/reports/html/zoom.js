// Zooms, moves and searches the diagram. The page is complete without it.
(() => {
  const figure = document.getElementById("diagram");
  if (!figure) return;
  const map = figure.querySelector(".map"), controls = figure.querySelector(".controls");
  const { width, height } = map.viewBox.baseVal, MOST = 128;
  const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
  let zoom = 1, left = 0, top = 0, drag = null, found = null;

  function show() {
    left = clamp(left, 0, width - width / zoom);
    top = clamp(top, 0, height - height / zoom);
    map.setAttribute("viewBox", `${left} ${top} ${width / zoom} ${height / zoom}`);
  }

  // The point (x, y) of the drawing stays where it is on the screen.
  function zoomTo(wanted, x = left + width / zoom / 2, y = top + height / zoom / 2) {
    const next = clamp(wanted, 1, MOST);
    left = x - (x - left) * zoom / next;
    top = y - (y - top) * zoom / next;
    zoom = next;
    map.style.setProperty("--k", 1 / zoom);
    map.style.setProperty("--s", Math.min(1, map.dataset.size * Math.sqrt(zoom)));
    map.dataset.level = Math.floor(Math.log2(zoom) + 1e-9);
    map.classList.toggle("zoomed", zoom > 1);
    show();
  }

  function inDrawing(x, y) {
    const point = new DOMPoint(x, y).matrixTransform(map.getScreenCTM().inverse());
    return [point.x, point.y];
  }

  function find(text) {
    const named = [...map.querySelectorAll("[data-name]")].reverse();
    const name = (element) => element.dataset.name.toLowerCase();
    found?.classList.remove("found");
    found = text && (named.find((e) => name(e) === text) || named.find((e) => name(e).includes(text)));
    found ||= null;
    controls.querySelector("output").textContent = found ? found.firstChild.textContent : text && "Not found";
    if (!found) return;
    found.classList.add("found");
    const box = found.getBoundingClientRect();
    const [x, y] = inDrawing(box.x + box.width / 2, box.y + box.height / 2);
    zoomTo(Math.max(zoom, 2 / map.dataset.size ** 2));
    left = x - width / zoom / 2;
    top = y - height / zoom / 2;
    show();
  }

  controls.hidden = false;
  for (const button of controls.querySelectorAll("[data-zoom]")) {
    button.onclick = () => zoomTo(zoom * button.dataset.zoom);
  }
  for (const choice of controls.querySelectorAll("[name=view]")) {
    choice.onchange = () => (figure.dataset.view = choice.value);
  }
  controls.querySelector("form").onsubmit = (event) => {
    event.preventDefault();
    find(controls.querySelector("[type=search]").value.trim().toLowerCase());
  };
  map.ondblclick = (event) => zoomTo(zoom * 2, ...inDrawing(event.clientX, event.clientY));
  // The plain wheel scrolls the page. A pinch on a touchpad comes with Ctrl.
  map.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoomTo(zoom * 2 ** clamp(-event.deltaY / 100, -0.5, 0.5), ...inDrawing(event.clientX, event.clientY));
  }, { passive: false });
  map.onpointerdown = (event) => {
    drag = inDrawing(event.clientX, event.clientY);
    map.setPointerCapture(event.pointerId);
  };
  map.onpointermove = (event) => {
    if (!drag) return;
    const [x, y] = inDrawing(event.clientX, event.clientY);
    left += drag[0] - x;
    top += drag[1] - y;
    show();
  };
  map.onpointerup = map.onpointercancel = () => (drag = null);
  map.onkeydown = (event) => {
    const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
    if (!step || zoom === 1) return;
    event.preventDefault();
    left += step[0] * 80 / zoom;
    top += step[1] * 80 / zoom;
    show();
  };
})();
