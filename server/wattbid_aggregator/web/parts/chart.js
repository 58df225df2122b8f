// Charts over time, or over anything else that rises. The legend shows the values under the pointer or the arrow keys.

import * as format from "../lib/format.js";
import { html, useLayoutEffect, useRef } from "../lib/ui.js";

const DAY_S = 86400;
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

function drawn({ label, tone, text, fill, dash, width = 2, shape = "steps", edge }) {
  const paths = { steps: uPlot.paths.stepped({ align: 1 }), line: uPlot.paths.linear(), bars: uPlot.paths.bars({ size: [0.7, 28] }) };
  return {
    label,
    class: edge ? "unlisted" : null,
    stroke: () => (edge ? "transparent" : colour(tone)),
    fill: fill && (() => colour(tone) + fill),
    width,
    dash,
    paths: paths[shape],
    points: { show: shape === "line", size: 6 },
    value: (_, value) => (value == null ? "" : text(value)),
  };
}

function timeTicks(_, times, __, ___, step) {
  if (step >= 28 * DAY_S) return times.map(format.monthName);
  return times.map((time) => (step >= DAY_S || format.clock(time) === "00:00" ? format.day(time) : format.clock(time)));
}

function options({ series, band, height = 230, fromZero, across, days, sync }, element) {
  const axis = {
    stroke: () => colour("soft"),
    font: `12px ${getComputedStyle(document.body).fontFamily}`,
    grid: { stroke: () => colour("line"), width: 1 },
    ticks: { show: false },
  };
  const when = days ? format.day : format.moment;
  const x = across ? { incrs: [1, 2, 5, 10, 20, 50, 100, 200, 500] } : { values: timeTicks };
  const widest = (_, values) => 18 + 7 * Math.max(2, ...(values ?? []).map((value) => value.length));
  const half = (plot) => (series.some((s) => s.shape === "bars") ? (plot.data[0][1] - plot.data[0][0]) / 2 : 0);
  return {
    width: element.clientWidth,
    height,
    tzDate: (time) => uPlot.tzDate(new Date(time * 1000), format.zone()),
    series: [{ label: " ", class: "when", value: (_, at) => (at == null ? "" : across ? `${across} ${at}` : when(at)) }, ...series.map(drawn)],
    bands: band ? [{ series: band.series, fill: () => `${colour(band.tone)}45` }] : [],
    axes: [{ ...axis, ...x, size: 30, space: 64, grid: { show: false } }, { ...axis, size: widest }],
    scales: {
      x: { time: !across, range: (plot, low, high) => [low - half(plot), high + half(plot)] },
      y: fromZero ? { range: (_, low, high) => [Math.min(0, low ?? 0), Math.max(high ?? 0, 0) * 1.08 || 1] } : {},
    },
    cursor: { sync: { key: sync }, drag: { x: false }, y: false, points: { show: false } },
  };
}

// `data` is the x values, then a list for each of `series`. Give the chart a new key when its series change.
export function Chart(props) {
  const element = useRef();
  const plot = useRef();
  useLayoutEffect(() => {
    const chart = (plot.current = new uPlot(options(props, element.current), props.data, element.current));
    const resized = new ResizeObserver(([{ contentRect }]) =>
      requestAnimationFrame(() => chart.setSize({ width: contentRect.width, height: chart.height })),
    );
    const repaint = () => {
      chart.redraw(true, true);
      chart.root.querySelectorAll(".u-marker").forEach((marker, index) => {
        const own = props.series[index - 1];
        if (own) Object.assign(marker.style, { border: "none", background: "none", borderTop: `${own.fill ? 10 : 3}px ${own.dash ? "dotted" : "solid"} var(--${own.tone})` });
      });
    };
    repaint();
    resized.observe(element.current);
    addEventListener("themed", repaint);
    return () => {
      resized.disconnect();
      removeEventListener("themed", repaint);
      chart.destroy();
    };
  }, []);
  useLayoutEffect(() => plot.current.setData(props.data), [props.data]);

  const picked = () => props.data[0][plot.current.cursor.idx];
  function onKey(event) {
    const chart = plot.current;
    const step = { ArrowLeft: -1, ArrowRight: 1, PageUp: -12, PageDown: 12 }[event.key];
    if (event.key === "Enter" && picked() != null) props.onPick?.(picked());
    if (!step) return;
    event.preventDefault();
    const index = Math.min(Math.max((chart.cursor.idx ?? props.from ?? 0) + step, 0), props.data[0].length - 1);
    chart.setCursor({ left: chart.valToPos(props.data[0][index], "x"), top: 10 });
  }
  const onClick = (event) => event.target.closest(".u-over") && picked() != null && props.onPick?.(picked());
  return html`<div ref=${element} class="chart ${props.onPick ? "pickable" : ""}" tabindex="0" role="group"
    aria-label="Chart: ${props.label}" onKeyDown=${onKey} onClick=${onClick} />`;
}
