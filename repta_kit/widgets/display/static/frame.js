// The page's top bar, its address, and the saving of files that the kernel sends.
// It follows access.js and link.js in one module.

const MOST_WAIT_MS = 5000;

function make(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function initialize({ model }) {
  model.on("msg:custom", ({ name }, [content]) => {
    if (!name) return;
    const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
    make("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  });
}

function copyButton(address, settled) {
  const button = make("button", { className: "rk-copy", type: "button" }, "Copy link");
  button.addEventListener("click", async () => {
    await settled();
    try {
      await navigator.clipboard.writeText(address());
      button.textContent = "Copied";
      setTimeout(() => (button.textContent = "Copy link"), 2000);
    } catch {
      // Browsers allow the clipboard only on localhost and over HTTPS.
      prompt("Copy this link", address());
    }
  });
  return button;
}

// A panel that is taller than the window scrolls with the page until its end is in sight.
function followSide(root) {
  const watcher = new ResizeObserver(([{ target }]) => {
    root.style.setProperty("--side-height", `${target.offsetHeight}px`);
  });
  const timer = setInterval(() => {
    const side = root.querySelector(".rk-side");
    if (side) watcher.observe(side), clearInterval(timer);
  }, 100);
  return () => (clearInterval(timer), watcher.disconnect());
}

function render({ model, el }) {
  const served = model.get("served");
  const stops = [];
  let root, link;
  // A box that is left by a click on a link has only just sent what was typed in it.
  const settled = () =>
    root?.classList.contains("rk-unheard") &&
    Promise.race([link.caughtUp(), new Promise((resolve) => setTimeout(resolve, MOST_WAIT_MS))]);
  const links = Object.entries(model.get("pages")).map(([name, title]) => {
    const node = make("a", { ariaCurrent: name === model.get("page") ? "page" : null }, title);
    node.addEventListener("click", async (event) => {
      const wait = served && !(event.ctrlKey || event.metaKey || event.shiftKey) && settled();
      if (!wait) return;
      event.preventDefault();
      await wait;
      location.assign(node.href);
    });
    return [name, node];
  });
  const address = () => `${location.origin}${location.pathname}?${model.get("query")}`;
  const gone = "The kernel has stopped, so these results are old. Run the notebook again.";
  el.className += " rk-top";
  el.append(
    make("div", { className: "rk-brand" }, "repta", make("span", {}, "Wind and solar ammonia")),
    make("nav", { ariaLabel: "Dashboards" }, ...links.map(([, node]) => node)),
    ...(served ? [copyButton(address, settled)] : []),
    make("p", { className: "rk-gone", role: "alert" }, gone),
  );

  let timer;
  function follow() {
    for (const [name, node] of links) {
      const query = model.get(name === model.get("page") ? "query" : "shared_query");
      node.href = `${encodeURIComponent(name)}.ipynb?${query}`;
    }
    // Safari refuses more than a few changes of address a second.
    clearTimeout(timer);
    timer = setTimeout(() => history.replaceState(null, "", address()), 100);
  }
  if (served) {
    document.body.classList.add("rk-served");
    document.documentElement.lang = "en";
    document.title = `${model.get("pages")[model.get("page")]} · repta_kit`;
    model.on("change:query", follow);
    model.on("change:shared_query", follow);
    follow();
  }

  // The bar is drawn before it is put into the page.
  const placing = setInterval(() => {
    if (!(root = el.closest(".rk"))) return;
    clearInterval(placing);
    link = watchKernel(model, root);
    const typed = (...entry) => (model.send({ typed: entry }), link.caughtUp());
    stops.push(link.stop, makeAccessible(root, typed), followSide(root));
  }, 20);
  // Nothing is solved until someone is looking.
  model.send({ opened: true });
  return () => [() => clearInterval(placing), ...stops].forEach((stop) => stop());
}

export default { initialize, render };
