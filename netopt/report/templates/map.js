(() => {
  "use strict";
  const byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("map-data").textContent);
  const map = byId("map");
  const tip = byId("tip");
  const chooser = byId("loading");
  const whole = map.getAttribute("viewBox").split(" ").map(Number);
  const MOST_ZOOM = 400;
  let box = [...whole];
  let grabbed = null;

  const loading = () => data.loadings[chooser ? chooser.selectedIndex : 0];

  function show(next) {
    box = next;
    map.setAttribute("viewBox", box.join(" "));
    byId("marks").style.setProperty("--unzoom", box[2] / whole[2]);
  }

  function pointAt(event) {
    return new DOMPoint(event.clientX, event.clientY).matrixTransform(map.getScreenCTM().inverse());
  }

  function zoom(factor, about = { x: box[0] + box[2] / 2, y: box[1] + box[3] / 2 }) {
    const width = Math.min(Math.max(box[2] / factor, whole[2] / MOST_ZOOM), whole[2] * 2);
    const ratio = width / box[2];
    const corner = [about.x - (about.x - box[0]) * ratio, about.y - (about.y - box[1]) * ratio];
    show([...corner, width, box[3] * ratio]);
  }

  function describe(event) {
    // Junctions lie under the pipes, so that those do not look dashed, but they are meant first.
    const under = document.elementsFromPoint(event.clientX, event.clientY);
    const found = (selector) => under.map((element) => element.closest(selector)).find(Boolean);
    const target = found("#marks > g") ?? found("[data-node]") ?? found("[data-link]");
    tip.hidden = !target;
    if (!target) return;
    const group = "link" in target.dataset ? "links" : "nodes";
    const index = Number(target.dataset.link ?? target.dataset.node);
    const values = (loading()?.[group] ?? [])
      .filter(([, , column]) => column[index] !== null)
      .map(([label, unit, column]) => `${label} ${column[index]} ${unit}`);
    const [title, kind, reason] = data[group][index];
    tip.textContent = [title, kind, ...values, reason].filter(Boolean).join("\n");
    tip.style.left = `${Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 8)}px`;
    tip.style.top = `${Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 8)}px`;
  }

  function recolour() {
    const { shades, failing } = loading();
    for (const dot of byId("junctions").children) {
      dot.setAttribute("class", `n${shades[dot.dataset.node]}`);
    }
    const routes = failing.map((index) => byId("links").children[index].getAttribute("d"));
    byId("halos").setAttribute("d", routes.join(""));
  }

  map.addEventListener("wheel", (event) => {
    event.preventDefault();
    zoom(event.deltaY < 0 ? 1.25 : 0.8, pointAt(event));
  }, { passive: false });
  map.addEventListener("pointerdown", (event) => { grabbed = pointAt(event); });
  addEventListener("pointerup", () => { grabbed = null; });
  map.addEventListener("pointerleave", () => { tip.hidden = true; });
  map.addEventListener("pointermove", (event) => {
    if (!grabbed) return describe(event);
    const here = pointAt(event);
    show([box[0] + grabbed.x - here.x, box[1] + grabbed.y - here.y, box[2], box[3]]);
  });
  byId("zoom-in").addEventListener("click", () => zoom(1.6));
  byId("zoom-out").addEventListener("click", () => zoom(1 / 1.6));
  byId("zoom-reset").addEventListener("click", () => show([...whole]));
  chooser?.addEventListener("change", recolour);
})();
