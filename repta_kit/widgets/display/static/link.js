// The link to the kernel: results are dimmed until it has heard of a change, and it is mended.

const LOOK_MS = 800;
const MOST_SILENCES = 4;

function watchKernel(model, root) {
  const manager = model.widget_manager;
  const kernel = manager?.kernel;
  const waiting = new Map();
  let asked = 0;
  let silences = 0;
  let broken = false;

  // It resolves once the kernel has dealt with all that was sent before it.
  function caughtUp(again = false) {
    const number = ++asked;
    root.classList.add("rk-unheard");
    setTimeout(() => kernel?.isDisposed || model.send({ asked: number, again }), 30);
    return new Promise((resolve) => waiting.set(number, resolve));
  }
  model.on("msg:custom", ({ answered }) => {
    for (const [number, resolve] of waiting) {
      if (number <= answered && waiting.delete(number)) resolve();
    }
    root.classList.toggle("rk-unheard", waiting.size > 0 || broken);
  });

  const moved = ({ target }) => target.closest(".rk-slider .noUi-target") && caughtUp();
  root.addEventListener("change", ({ target }) => (target.type === "file" ? setTimeout(caughtUp, 300) : caughtUp()));
  root.addEventListener("click", ({ target }) => target.closest(".jupyter-button") && caughtUp());
  root.addEventListener("keydown", (event) => /^(Arrow|Page|Home|End)/.test(event.key) && moved(event), true);
  root.addEventListener("pointerdown", (event) => {
    if (moved(event)) addEventListener("pointerup", () => caughtUp(), { once: true });
  }, true);

  // A change that went into a dead socket is never confirmed, and would hold up every later one.
  async function sendAgain() {
    for (const each of await Promise.all(Object.values(manager._models ?? {}))) {
      if (!each._pending_msgs) continue;
      const key = each.has("index") ? "index" : each.has("selected_index") ? "selected_index" : "value";
      Object.assign(each, { _pending_msgs: 0, _msgBuffer: null });
      each._expectedEchoMsgIds?.clear();
      each.send_sync_message({ [key]: each.get(key) });
    }
    broken = false;
    caughtUp(true);
  }
  const heard = (_, { direction }) => direction === "recv" && (silences = 0);
  function changed(_, status) {
    if (status === "connected") return void (broken && sendAgain());
    broken = true;
    root.classList.add("rk-unheard");
  }
  // A busy kernel still answers on its control channel, so only a dead line stays silent.
  function knock() {
    const header = { msg_id: `${Math.random()}`, msg_type: "kernel_info_request", version: "5.3" };
    Object.assign(header, { session: kernel.clientId, username: "", date: new Date().toISOString() });
    const empty = { parent_header: {}, metadata: {}, content: {}, buffers: [] };
    kernel.sendControlMessage({ channel: "control", header, ...empty }, true, true);
  }
  // Jupyter waits ever longer between its own tries, and by then the server has ended the page.
  function look() {
    if (kernel.isDisposed || kernel.status === "dead") return clearInterval(timer);
    const opening = kernel._ws?.readyState === WebSocket.CONNECTING;
    const connected = kernel.connectionStatus === "connected";
    if (kernel._ws?.bufferedAmount || (connected && !waiting.size)) silences = 0;
    else if (++silences > (connected || opening ? MOST_SILENCES : 0)) {
      silences = 0;
      kernel.reconnect().catch(() => {});
    } else if (connected) knock();
  }
  let timer;
  if (kernel && model.get("served")) {
    kernel.anyMessage.connect(heard);
    kernel.connectionStatusChanged.connect(changed);
    timer = setInterval(look, LOOK_MS);
  }
  return { caughtUp, stop: () => clearInterval(timer) };
}
