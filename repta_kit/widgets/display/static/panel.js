// Shows a Panel's items. Charts share one copy of Vega, and take new data without a rebuild.

// A Vega view keeps tables that grow with every row it has ever had, so it is not kept for good.
const MOST_REFILLS = 25;

const shared = (globalThis.reptaCharts ??= { asked: -Infinity, queue: Promise.resolve() });
shared.embed ??= new Promise((resolve) => (shared.loaded = resolve));

function loadVega(model) {
  // Asked again after a while, in case the kernel that was asked first has gone.
  if (shared.ready || performance.now() - shared.asked < 15000) return;
  shared.asked = performance.now();
  model.on("msg:custom", async (_, [code]) => {
    const url = URL.createObjectURL(new Blob([code], { type: "text/javascript" }));
    await import(url);
    URL.revokeObjectURL(url);
    shared.ready = true;
    shared.loaded(window.vegaEmbed);
  });
  model.send({ vega: true });
}

// One chart at a time, each after a repaint, so that words and sliders never wait for charts.
function inTurn(work) {
  const repaint = () =>
    new Promise((resolve) => {
      requestAnimationFrame(() => setTimeout(resolve));
      setTimeout(resolve, 100);
    });
  const turn = shared.queue.then(repaint).then(work);
  shared.queue = turn.catch(() => {});
  return turn;
}

function followBrush(slot, model) {
  slot.node.addEventListener("pointerdown", () => {
    if (!slot.node.classList.contains("rk-brush")) return;
    const release = () => {
      const { view } = slot.chart;
      const [left, right] = [...view.signal("days_x")].sort((a, b) => a - b);
      if (!right) return;
      const [first, last] = [left, right].map((x) => Math.round(view.scale("x").invert(x)));
      // A tap, which is all that a phone is good for, chooses the week around it.
      const week = [Math.max(first - 3, 0), Math.max(first - 3, 0) + 7];
      model.send({ days: right - left < 3 ? week : [first, Math.max(last, first + 1)] });
      view.signal("days_x", [0, 0]).runAsync();
    };
    addEventListener("pointerup", () => setTimeout(release, 20), { once: true });
  });
}

async function draw(slot, item, embed) {
  const data = JSON.parse(item.data);
  if (slot.chart && slot.item.spec === item.spec && slot.refills++ < MOST_REFILLS) {
    for (const [name, rows] of Object.entries(data)) slot.chart.view.data(name, rows);
    await slot.chart.view.resize().runAsync();
    return;
  }
  const spec = { ...JSON.parse(item.spec), datasets: data };
  slot.node.style.minHeight = `${slot.node.offsetHeight}px`;
  slot.chart?.finalize();
  slot.node.className = "rk-chart";
  slot.node.classList.toggle("rk-brush", Boolean(spec.params?.some((p) => p.name === "days")));
  const host = document.createElement("div");
  host.style.cssText = "display: block; width: 100%";
  slot.node.replaceChildren(host);
  // A chart with thousands of marks asks for a canvas in its usermeta, which outranks this.
  slot.chart = await embed(host, spec, { actions: false, renderer: "svg", mode: "vega-lite" });
  // By default Vega keeps up to 10,000 replaced items for each mark before it lets any go.
  slot.chart.view.cleanThreshold = 0;
  slot.node.style.minHeight = "";
  slot.refills = 0;
  slot.fluid = spec.width === "container";
}

// Vega leaves a layer with no rows as a symbol with no name, and new data can fill or empty it.
function hideUnnamed(node) {
  for (const layer of node.querySelectorAll("g.role-mark[role^=graphics-]")) {
    layer.ariaHidden = layer.matches("[role=graphics-symbol]:not([aria-label])") || null;
  }
}

function render({ model, el }) {
  el.classList.add("rk-panel");
  el.style.minWidth = "0";
  // The charts' dark text needs a light ground in any of JupyterLab's themes.
  Object.assign(el.style, { color: "#16232e", colorScheme: "light" });
  setTimeout(() => el.isConnected && !el.closest(".rk") && (el.style.background = "#fff"), 200);
  const slots = [];
  let version = 0;

  function slotAt(index) {
    if (!slots[index]) {
      slots[index] = { node: el.appendChild(document.createElement("div")), item: {} };
      followBrush(slots[index], model);
    }
    return slots[index];
  }

  async function update() {
    const mine = ++version;
    const items = model.get("items");
    for (const slot of slots.splice(items.length)) {
      slot.chart?.finalize();
      slot.node.remove();
    }
    const charts = [];
    items.forEach((item, index) => {
      const slot = slotAt(index);
      if (item.spec) {
        const same = slot.item.spec === item.spec && slot.item.data === item.data;
        if (!same || slot.drawing) charts.push([slot, item]);
      } else if (slot.item.html !== item.html) {
        slot.chart?.finalize();
        Object.assign(slot, { chart: null, item });
        slot.node.className = "";
        slot.node.innerHTML = item.html;
      }
    });
    // Until its charts are drawn, a panel keeps the state that their old data had.
    if (!charts.length || model.get("state") === "stale") el.dataset.state = model.get("state");
    el.dataset.state ??= "waiting";
    if (charts.length) loadVega(model);
    for (const [slot, item] of charts) {
      const embed = await shared.embed;
      await inTurn(async () => {
        if (mine !== version) return;
        slot.drawing = true;
        try {
          await draw(slot, item, embed);
          hideUnnamed(slot.node);
        } catch (error) {
          slot.chart = null;
          slot.node.textContent = `This chart could not be drawn: ${error.message}`;
          console.error(error);
        }
        Object.assign(slot, { item, drawing: false });
      });
    }
    if (mine === version) el.dataset.state = model.get("state");
  }

  let width = 0;
  const watcher = new ResizeObserver(([{ contentRect }]) => {
    if (contentRect.width === width) return;
    width = contentRect.width;
    requestAnimationFrame(() => {
      for (const { chart, fluid } of slots) {
        if (fluid && width) chart?.view.signal("width", width).resize().runAsync();
      }
    });
  });
  watcher.observe(el);
  model.on("change:items", update);
  model.on("change:state", update);
  update();
  return () => {
    version++;
    watcher.disconnect();
    for (const slot of slots) slot.chart?.finalize();
  };
}

export default { render };
