// A file button that also takes dropped files.

function render({ model, el }) {
  const label = el.appendChild(document.createElement("label"));
  const input = document.createElement("input");
  label.className = "rk-picker";
  label.append(model.get("label"), input);
  input.type = "file";
  input.multiple = model.get("most_files") > 1;

  async function send(files) {
    if (!files.length) return;
    const [most, megabytes] = [model.get("most_files"), model.get("most_megabytes")];
    const large = files.find((file) => file.size > megabytes * 1e6);
    if (files.length > most) {
      model.send({ refused: `That is ${files.length} files. Choose ${most} at most.` });
    } else if (large) {
      model.send({ refused: `${large.name} is over the ${megabytes} MB that this page takes.` });
    } else {
      label.classList.add("rk-busy");
      try {
        const buffers = await Promise.all(files.map((file) => file.arrayBuffer()));
        model.send({ names: files.map((file) => file.name) }, undefined, buffers);
      } catch {
        model.send({ refused: "The browser could not open that. Choose a file, not a folder." });
      }
      label.classList.remove("rk-busy");
    }
    // So that a mended file of the same name can be chosen again.
    input.value = "";
  }

  input.addEventListener("change", () => send([...input.files]));
  label.addEventListener("dragover", (event) => event.preventDefault());
  label.addEventListener("drop", (event) => {
    event.preventDefault();
    send([...event.dataTransfer.files]);
  });
}

export default { render };
