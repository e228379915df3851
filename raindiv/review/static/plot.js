// The one plot: level, attenuation, rain and the lanes, on a shared time axis. Times are seconds since 1970, UTC.

const COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#8C6D31"];
const GROUP_COLOURS = ["#b9bec6", "#dcc6e8", "#c9e3c0"];
const MARK_COLOURS = { rain: "#0072B2", clear: "#009E73", invalid: "#b00020", sound: "#56B4E9", accepted: "#8C6D31" };
const FLAG_LANES = {
  missing: "missing", beyond_range: "beyond range", spike_or_dropout: "dropout", gain_step: "gain step",
  rain_event: "rain event",
};

export const stamp = (seconds) => new Date(1000 * seconds).toISOString().slice(0, 19).replace("T", " ");
export const words = (verdict) => verdict.replaceAll("_", " ");

export function secondsOf(text) {
  const [date, clock = "00:00"] = String(text).trim().split(/[ T]/);
  return Math.round(Date.parse(`${date}T${clock}${clock.length === 2 ? ":00" : ""}Z`) / 1000);
}

// Plotly takes some HTML in its labels, and a user's name is only text.
const asText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function line(name, { t, y }, yaxis, color, more = {}) {
  return { name: asText(name), x: t.map(stamp), y, yaxis, mode: "lines", line: { color, width: 1.2, ...more } };
}

// Spans of [start, end, text] as thick bars. Ticks at their ends keep one of a second in sight, and carry the text.
function lane(name, spans, color) {
  return {
    x: spans.flatMap(([start, end]) => [stamp(start), stamp(end), null]),
    y: spans.flatMap(() => [name, name, null]),
    text: spans.flatMap(([, , text]) => Array(3).fill(asText(text ?? name))),
    yaxis: "y4", mode: "lines+markers", showlegend: false, hoverinfo: "x+text",
    line: { color, width: 8 }, marker: { symbol: "line-ns-open", size: 6, color },
  };
}

function traces(series, link, links, marks) {
  const colour = (name) => COLOURS[series.near.indexOf(name) % COLOURS.length];
  const verdicts = (sure) => series.episodes.filter((each) => each.sure === sure)
    .map((each) => [each.start_s, each.end_s, `${words(each.verdict)}: ${each.reason}`]);
  const groups = series.attenuation.filter((each) => !links.includes(each.name));
  const far = series.attenuation.filter((each) => links.includes(each.name) && !series.near.includes(each.name));
  const own = series.attenuation.filter((each) => series.near.includes(each.name))
    .sort((a, b) => (a.name === link) - (b.name === link));
  return [
    { ...line(link, series.level, "y", colour(link)), showlegend: false },
    line("clear sky", series.clear_sky, "y", "#444", { dash: "dash" }),
    ...far.map((each, n) => ({
      ...line("other links", each, "y2", "#c4c9d0", { width: 0.8 }),
      legendgroup: "far", showlegend: n === 0, hovertext: asText(each.name), hoverinfo: "x+y+text",
    })),
    // A group follows one of its links at every moment, so it goes underneath as a broad pale line.
    ...groups.map((each, n) => line(each.name, each, "y2", GROUP_COLOURS[n % GROUP_COLOURS.length], { width: 5 })),
    ...own.map((each) => line(each.name, each, "y2", colour(each.name))),
    ...series.rain.map((each, n) => line(`gauge ${each.name}`, each, "y3", COLOURS[(5 + n) % COLOURS.length], { width: 2 })),
    ...Object.entries(FLAG_LANES).map(([flag, name]) => lane(name, series.flags[flag], "#8892a0")),
    lane("verdict", verdicts(true), "#556070"),
    lane("verdict", verdicts(false), "#D55E00"),
    ...Object.entries(MARK_COLOURS).map(([kind, color]) => lane(
      "your marks", marks.filter((mark) => mark.kind === kind).map((mark) => [mark.start_s, mark.end_s, kind]), color,
    )),
  ];
}

function layout(span, period) {
  const axis = (text, domain, more = {}) => ({
    title: { text, standoff: 6, font: { size: 11 } }, domain, fixedrange: true, zeroline: false, gridcolor: "#e8ebef", ...more,
  });
  const lanes = ["your marks", "verdict", ...Object.values(FLAG_LANES)];
  return {
    font: { family: "system-ui, sans-serif", size: 12 },
    margin: { l: 92, r: 14, t: 26, b: 40 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    dragmode: "select", selectdirection: "h", selections: [], hovermode: "closest",
    xaxis: { type: "date", range: span.map(stamp), anchor: "y4", gridcolor: "#e8ebef", hoverformat: "%Y-%m-%d %H:%M:%S" },
    yaxis: axis("Level (dB)", [0.71, 1]),
    yaxis2: axis("Attenuation (dB)", [0.38, 0.69], { rangemode: "tozero" }),
    yaxis3: axis("Rain (mm/h)", [0.23, 0.36], { rangemode: "nonnegative" }),
    yaxis4: axis("", [0, 0.21], {
      range: [-0.6, lanes.length - 0.4], tickvals: [...lanes.keys()], ticktext: lanes, tickfont: { size: 10 },
    }),
    shapes: period ? [{
      type: "rect", x0: stamp(period[0]), x1: stamp(period[1]), yref: "paper", y0: 0, y1: 1, layer: "below",
      fillcolor: "rgba(255, 210, 63, 0.3)", line: { width: 0 },
    }] : [],
  };
}

export function draw(element, series, { link, links, marks, span, period }) {
  const plan = layout(span, period), data = traces(series, link, links, marks);
  for (const trace of data.filter((each) => each.yaxis === "y4")) {
    trace.y = trace.y.map((name) => name && plan.yaxis4.ticktext.indexOf(name));
  }
  // A panel with no trace would vanish, and one with no markers could not be dragged over.
  const anchors = ["y", "y2", "y3", "y4"].map((yaxis) => ({
    x: [stamp(span[0])], y: [null], yaxis, mode: "markers", showlegend: false,
  }));
  const options = { displayModeBar: false, responsive: true, scrollZoom: true, doubleClick: false, showTips: false };
  return Plotly.react(element, [...data, ...anchors], plan, options);
}
