// What ipywidgets' controls lack: names, the keyboard, typed values, and safety while typing.

const textValue = Object.getOwnPropertyDescriptor(HTMLInputElement.prototype, "value");

function setAttribute(node, name, value) {
  if (node.getAttribute(name) !== String(value)) node.setAttribute(name, value);
}

function describeControls(root) {
  for (const row of root.querySelectorAll(".rk-control")) {
    const name = row.querySelector(".rk-label")?.textContent;
    const control = row.querySelector(".noUi-handle, select, input");
    if (!name || !control) continue;
    setAttribute(control, "aria-label", name);
    const readout = row.querySelector(".widget-readout");
    if (!readout) continue;
    if (document.activeElement !== readout) setAttribute(control, "aria-valuetext", readout.textContent);
    setAttribute(readout, "contenteditable", "plaintext-only");
    setAttribute(readout, "role", "textbox");
    setAttribute(readout, "aria-label", `Type a value for ${name.toLowerCase()}`);
    setAttribute(readout, "title", "Type a value");
    setAttribute(readout, "spellcheck", false);
  }
  for (const header of root.querySelectorAll(".jupyter-widget-Collapse-header")) {
    setAttribute(header, "tabindex", 0);
    setAttribute(header, "role", "button");
    const open = header.parentNode.classList.contains("jupyter-widget-Collapse-open");
    setAttribute(header, "aria-expanded", open);
  }
  root.querySelectorAll(".rk-own-line").forEach((line, at) => {
    setAttribute(line, "role", "group");
    setAttribute(line, "aria-label", `Cost line ${at + 1}`);
  });
  for (const button of root.querySelectorAll(".jupyter-button[title^=Remove]")) {
    setAttribute(button, "aria-label", button.title);
  }
}

// ipywidgets rewrites a box whenever any of its traits changes. That waits while it has the focus.
function guardTyping(root) {
  let guard;
  function hold(input) {
    if (guard?.input === input || !input.matches(".widget-text input")) return;
    const held = (guard = { input });
    Object.defineProperty(input, "value", {
      configurable: true,
      get: () => textValue.get.call(input),
      set: (text) => (held.waiting = text),
    });
  }
  function release() {
    if (!guard) return;
    const { input, typed, waiting } = guard;
    guard = undefined;
    delete input.value;
    if (typed) input.dispatchEvent(new Event("change", { bubbles: true }));
    else if (waiting !== undefined) input.value = waiting;
  }
  root.addEventListener("focusin", ({ target }) => hold(target));
  root.addEventListener("focusout", release);
  root.addEventListener("input", ({ target }) => (hold(target), guard && (guard.typed = true)), true);
  root.addEventListener("keydown", ({ key }) => key === "Enter" && release(), true);
}

// The value beside a slider can be typed over.
function typeValues(root, send) {
  let before;
  const isValue = (node) => node.matches(".rk-slider .widget-readout");
  function commit(readout) {
    const text = readout.textContent.trim();
    readout.textContent = before;
    if (text && text !== before) send(keyOf(readout), text);
  }
  root.addEventListener("focusin", ({ target }) => {
    if (!isValue(target)) return;
    before = target.textContent;
    getSelection().selectAllChildren(target);
  });
  root.addEventListener("pointerdown", (event) => {
    if (!isValue(event.target) || document.activeElement === event.target) return;
    event.preventDefault();
    event.target.focus();
  });
  root.addEventListener("focusout", ({ target }) => isValue(target) && commit(target));
  root.addEventListener("keydown", (event) => {
    if (!isValue(event.target)) return;
    event.stopPropagation();
    if (event.key === "Escape") event.target.textContent = before;
    if (!["Enter", "Escape"].includes(event.key)) return;
    event.preventDefault();
    event.target.parentNode.querySelector(".noUi-handle").focus();
  });
}

function keyOf(node) {
  return [...(node.closest?.(".rk-control")?.classList ?? [])].find((name) => name.startsWith("rk-key-"));
}

function makeAccessible(root, send) {
  guardTyping(root);
  typeValues(root, send);
  root.addEventListener("keydown", (event) => {
    const opens = ["Enter", " "].includes(event.key);
    if (!opens || !event.target.matches(".jupyter-widget-Collapse-header")) return;
    event.preventDefault();
    event.target.click();
  });
  // A slider or a menu whose choices change is replaced, and the new one takes over the focus.
  let focused, waiting;
  root.addEventListener("focusin", ({ target }) => (focused = [target, target.closest(".rk-control")]));
  function update() {
    waiting = undefined;
    describeControls(root);
    if (focused?.[0].isConnected === false && document.activeElement === document.body) {
      focused[1]?.querySelector(".noUi-handle, select")?.focus({ preventScroll: true });
    }
  }
  const watcher = new MutationObserver((changes) => {
    if (changes.every(({ target }) => target.closest?.(".rk-panel"))) return;
    waiting ??= setTimeout(update, changes.some((change) => change.attributeName === "aria-valuetext") ? 0 : 100);
  });
  watcher.observe(root, { childList: true, subtree: true, attributeFilter: ["aria-valuetext", "class"] });
  update();
  return () => watcher.disconnect();
}
