// Draws the charts that a notebook's page holds as Vega-Lite.
for (const script of document.querySelectorAll(".rk-chart > script")) {
  const host = script.parentNode.appendChild(document.createElement("div"));
  vegaEmbed(host, JSON.parse(script.textContent), { actions: false, renderer: "svg", mode: "vega-lite" });
}
