// Draws what explorer.py packed: a view's panels over one time axis, and its network.
"use strict";

async function numbers(text, Kind) {
  const packed = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const width = Kind.BYTES_PER_ELEMENT, count = planes.length / width;
  return new Kind(planes.map((_, i) => planes[(i % width) * count + Math.floor(i / width)]).buffer);
}

async function columns(frame) {
  const values = await numbers(frame.values, Float32Array), rows = values.length / frame.names.length;
  return frame.names.map((_, i) => values.subarray(i * rows, (i + 1) * rows));
}

// The buttons are listed, since plotly's own choice includes one that uploads the chart.
const BUTTONS = [["toImage"], ["zoom2d", "pan2d"], ["zoomIn2d", "zoomOut2d", "resetScale2d"]];
const CONFIG = { responsive: true, displaylogo: false, showSendToCloud: false, modeBarButtons: BUTTONS };
const LOOK = { font: { family: "system-ui, sans-serif", size: 12 }, margin: { l: 60, r: 10, t: 10, b: 40 } };

async function panelTraces(panel, x, colours) {
  const traces = [];
  for (const [i, values] of (await columns(panel)).entries()) {
    const y = [...values, values.at(-1)], isArea = i < panel.stacked;
    const color = isArea || !panel.stacked ? colours[i % colours.length] : i > panel.stacked ? "#888" : "#000";
    const line = { shape: "hv", width: isArea ? 0 : 1.5, color, dash: !isArea && i % 2 && !panel.stacked ? "dot" : "solid" };
    const trace = { x, y, name: panel.names[i], mode: "lines", line, hovertemplate: "%{y:,.5~r}" };
    const area = { stackgroup: values.some((v) => v > 0) ? "above" : "below", fillcolor: color };
    traces.push(isArea ? { ...trace, ...area } : trace);
  }
  return traces;
}

async function drawNetwork(place, network, first, last) {
  const [from, to] = [Math.floor(first / network.span), Math.floor(last / network.span) + 1];
  const means = async (frame) =>
    (await columns(frame)).map((all) => all.subarray(from, to).reduce((a, b) => a + b, 0) / (to - from));
  const [price, loading, full] = await Promise.all([network.price, network.loading, network.full].map(means));
  const between = (along, i) => [along[network.start[i]], along[network.end[i]]];
  const kinds = [
    ["Never full", "#b5b5b5", 1, (share) => share === 0],
    ["Full at times", "#E69F00", 2.5, (share) => share > 0 && share < 0.5],
    ["Mostly full", "#B3261E", 4, (share) => share >= 0.5],
  ];
  const lines = kinds.map(([name, color, width, holds]) => {
    const path = (along) => full.flatMap((share, i) => (holds(share) ? [...between(along, i), null] : []));
    return { x: path(network.x), y: path(network.y), name, mode: "lines", line: { color, width }, hoverinfo: "skip" };
  });
  const middle = (along) => full.map((_, i) => between(along, i).reduce((a, b) => a + b) / 2);
  const percent = (share) => `${(100 * share).toFixed(0)} %`;
  const labels = {
    x: middle(network.x), y: middle(network.y), mode: "markers", marker: { opacity: 0 }, showlegend: false, hoverinfo: "text",
    text: full.map((share, i) => `${network.full.names[i]}: ${percent(loading[i])} loaded, full ${percent(share)} of the time`),
  };
  const few = price.length <= 30, colorbar = { title: { text: "EUR/MWh" }, thickness: 12, len: 0.7 };
  const nodes = {
    x: network.x, y: network.y, text: network.price.names, textposition: "top center", showlegend: false,
    mode: few ? "markers+text" : "markers", hovertemplate: "%{text}: %{marker.color:,.5~r} EUR/MWh<extra></extra>",
    marker: { color: price, colorscale: "Viridis", size: few ? 16 : 7, colorbar, line: { color: "#fff", width: 0.5 } },
  };
  const layout = { xaxis: { visible: false }, yaxis: { visible: false }, legend: { orientation: "h", y: 0 }, margin: { l: 10, r: 10, t: 30, b: 10 } };
  await Plotly.react(place, [...lines, labels, nodes], { ...LOOK, ...layout, height: 480, uirevision: 1 }, CONFIG);
}

function explore(root) {
  const { views, colours } = JSON.parse(root.querySelector("script").textContent);
  const [choice, panels, map, mapNote] = ["select", ".panels", ".map", ".map-note"].map((s) => root.querySelector(s));
  let range = null, axis = null; // the hours in sight stay when another case of the same hours is chosen

  async function show() {
    const view = views[choice.selectedIndex], starts = await numbers(view.starts, Float64Array);
    const x = [...starts, starts.at(-1) + (starts.length > 1 ? starts.at(-1) - starts.at(-2) : view.dated ? 36e5 : 1)];
    [range, axis] = [axis === view.starts ? range : null, view.starts];
    [...panels.children].forEach((plot) => Plotly.purge(plot));
    panels.replaceChildren(...view.panels.map(() => document.createElement("div")));
    const plots = [...panels.children];

    async function showNetwork() {
      map.hidden = mapNote.hidden = !view.network;
      if (!view.network) return;
      const [from, to] = range ? range.map(plots[0]._fullLayout.xaxis.r2l) : [-Infinity, Infinity];
      const first = Math.max(starts.findLastIndex((start) => start <= from), 0);
      const last = Math.max(starts.findLastIndex((start) => start < to), first);
      mapNote.textContent = `Mean prices and congestion over the ${last - first + 1} steps in sight. ${view.network.note}`;
      await drawNetwork(map, view.network, first, last);
    }

    for (const [i, panel] of view.panels.entries()) {
      const xaxis = { type: view.dated ? "date" : "linear", title: { text: view.axis }, range: range ?? [x[0], x.at(-1)] };
      const yaxis = { title: { text: panel.label }, fixedrange: true };
      const legend = { orientation: "h", yanchor: "bottom", y: 1.02, traceorder: "normal" };
      const layout = { ...LOOK, xaxis, yaxis, legend, showlegend: true, hovermode: "x unified", height: 340 };
      await Plotly.newPlot(plots[i], await panelTraces(panel, x, colours), layout, CONFIG);
      plots[i].on("plotly_relayout", () => {
        const now = [...plots[i].layout.xaxis.range];
        if (String(now) === String(range)) return;
        range = now;
        plots.forEach((plot) => plot !== plots[i] && Plotly.relayout(plot, { "xaxis.range": [...now] }));
        showNetwork();
      });
    }
    await showNetwork();
    root.dataset.shown = view.name;
  }

  choice.addEventListener("change", show);
  show();
}

document.querySelectorAll(".explorer").forEach(explore);
