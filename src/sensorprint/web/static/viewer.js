// One result: zoom and move the photo, and show the photo of a point in the triangle plot.
import { showPicture } from "./requests.js";

const byId = (id) => document.getElementById(id);

function watchPhoto(viewer, slider) {
  const [sheet, photo] = [viewer.firstElementChild, viewer.querySelector("img")];
  const shape = photo.getAttribute("width") / photo.getAttribute("height");
  function zoom() {
    const x = (viewer.scrollLeft + viewer.clientWidth / 2) / viewer.scrollWidth;
    const y = (viewer.scrollTop + viewer.clientHeight / 2) / viewer.scrollHeight;
    const fitting = Math.floor(Math.min(viewer.offsetWidth, viewer.offsetHeight * shape));
    sheet.style.width = `${fitting * 2 ** slider.value}px`;
    viewer.scrollTo(x * viewer.scrollWidth - viewer.clientWidth / 2, y * viewer.scrollHeight - viewer.clientHeight / 2);
  }
  slider.addEventListener("input", zoom);
  addEventListener("resize", zoom);
  viewer.addEventListener("keydown", ({ key }) => {
    slider.stepUp({ "+": 2, "=": 2, "-": -2 }[key] ?? 0);
    zoom();
  });
  viewer.addEventListener("pointermove", ({ buttons, movementX, movementY, target }) => {
    if (buttons === 1 && target !== viewer) viewer.scrollBy(-movementX, -movementY);
  });
  byId("show-map")?.addEventListener("change", ({ target }) => (byId("map").hidden = !target.checked));
  zoom();
}

function watchPlot(plot, shown) {
  const points = [...plot.children];
  let current = 0;
  function show(index) {
    if (!points[index]) return;
    points[current].classList.remove("current");
    const point = points[(current = index)];
    point.classList.add("current");
    showPicture(shown.querySelector("img"), point.dataset.picture);
    shown.querySelector("strong").textContent = point.dataset.name;
    shown.querySelector("span").textContent = point.dataset.facts;
  }
  plot.addEventListener("pointermove", ({ clientX, clientY }) => {
    const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(plot.getScreenCTM().inverse());
    const distances = points.map(({ cx, cy }) => Math.hypot(cx.baseVal.value - x, cy.baseVal.value - y));
    const least = distances.reduce((a, b) => Math.min(a, b));
    if (least < 12 && distances[current] !== least) show(distances.indexOf(least));
  });
  plot.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1 }[event.key];
    if (!step) return;
    event.preventDefault();
    show(current + step);
  });
  show(0);
}

export function watchResult() {
  if (byId("viewer")) watchPhoto(byId("viewer"), byId("zoom"));
  if (byId("points")) watchPlot(byId("points"), byId("pointed"));
}
