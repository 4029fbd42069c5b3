// The page's top bar, its address, and the saving of files that the kernel sends.

function make(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function initialize({ model }) {
  model.on("msg:custom", ({ name }, [content]) => {
    const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
    make("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  });
}

function copyButton(address) {
  const button = make("button", { className: "rk-copy", type: "button" }, "Copy link");
  button.addEventListener("click", async () => {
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

// ipywidgets gives a control no name unless it also lays out the label.
function nameControls(root) {
  for (const row of root.querySelectorAll(".rk-control")) {
    const name = row.querySelector(".rk-label")?.textContent;
    const control = row.querySelector(".noUi-handle, select, input");
    if (!name || !control) continue;
    const readout = row.querySelector(".widget-readout");
    if (control.ariaLabel !== name) control.ariaLabel = name;
    if (readout?.isContentEditable) readout.contentEditable = "false";
  }
}

function render({ model, el }) {
  const served = model.get("served");
  const links = Object.entries(model.get("pages"))
    .filter(([name]) => served || name === model.get("page"))
    .map(([name, title]) => {
      const link = make("a", { ariaCurrent: name === model.get("page") ? "page" : null }, title);
      return [name, link];
    });
  const address = () => `${location.origin}${location.pathname}?${model.get("query")}`;
  el.className += " rk-top";
  el.append(
    make("div", { className: "rk-brand" }, "repta", make("span", {}, "Wind and solar ammonia")),
    make("nav", { ariaLabel: "Dashboards" }, ...links.map(([, link]) => link)),
    ...(served ? [copyButton(address)] : []),
  );

  let timer;
  function follow() {
    for (const [name, link] of links) {
      link.href = `${name}.ipynb?${model.get(name === model.get("page") ? "query" : "shared_query")}`;
    }
    // Safari refuses more than a few changes of address a second.
    clearTimeout(timer);
    timer = setTimeout(() => history.replaceState(null, "", address()), 100);
  }
  if (served) {
    document.body.classList.add("rk-served");
    model.on("change:query", follow);
    model.on("change:shared_query", follow);
    follow();
  }

  let naming;
  const watcher = new MutationObserver(() => {
    naming ??= setTimeout(() => {
      naming = undefined;
      nameControls(el.closest(".rk") ?? el);
    }, 200);
  });
  watcher.observe(document.body, { childList: true, subtree: true });
  // Nothing is solved until someone is looking.
  model.send({ opened: true });
  return () => watcher.disconnect();
}

export default { initialize, render };
