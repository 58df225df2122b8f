// The two time charts. They share one time axis: the past day, then the forecast.

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

function line(label, name, digits, extra = {}) {
  return {
    label,
    stroke: () => colour(name),
    width: 2,
    points: { show: false },
    paths: uPlot.paths.stepped({ align: 1 }),
    value: (_, value) => (value == null ? "–" : value.toFixed(digits)),
    ...extra,
  };
}

function chart(element, zone, series, range) {
  const format = (options) => {
    const formatter = new Intl.DateTimeFormat(undefined, { timeZone: zone, hourCycle: "h23", ...options });
    return (time) => formatter.format(time * 1000);
  };
  const clock = format({ hour: "2-digit", minute: "2-digit" });
  const axis = { stroke: () => colour("soft"), grid: { stroke: () => colour("line"), width: 1 }, ticks: { show: false } };
  const size = () => ({ width: element.clientWidth, height: 210 });
  const plot = new uPlot(
    {
      ...size(),
      tzDate: (time) => uPlot.tzDate(new Date(time * 1000), zone),
      series: [{ label: "Time", value: (_, time) => (time == null ? "–" : clock(time)) }, ...series],
      axes: [{ ...axis, size: 30, space: 60, values: (_, times) => times.map(clock) }, axis],
      scales: { y: range ? { range } : {} },
      cursor: { sync: { key: "time" }, drag: { x: false }, y: false },
    },
    [[], ...series.map(() => [])],
    element,
  );
  new ResizeObserver(() => plot.setSize(size())).observe(element);
  return plot;
}

export function createCharts(zone) {
  const load = chart(
    document.getElementById("load-chart"),
    zone,
    [
      line("Not bidding", "quiet", 1, { width: 1, fill: () => `${colour("quiet")}30` }),
      line("Cleared", "quiet", 1, { width: 1 }),
      line("Metered", "load", 1),
      line("Cap", "cap", 1, { dash: [6, 4] }),
    ],
    (_, low, high) => [Math.min(0, low ?? 0), (high || 1) * 1.1],
  );
  const price = chart(document.getElementById("price-chart"), zone, [
    line("Without the cap", "quiet", 3, { width: 1.5 }),
    line("Cleared", "price", 3),
    line("Forecast", "price", 3, { width: 1.5, dash: [3, 3] }),
  ]);

  return (status, periods, forecast) => {
    const step = status.period_s;
    const past = new Map(periods.map((period) => [period.start, period]));
    const last = Math.ceil(status.now / step) * step;
    const first = Math.max(Math.floor((periods[0]?.start ?? last) / step) * step, last - 288 * step);
    const count = Math.max(289, (last - first) / step + 49);
    const times = Array.from({ length: count }, (_, index) => first + index * step);
    const column = (name) => times.map((time) => past.get(time)?.[name] ?? null);
    const ahead = times.map((time) => (past.has(time) ? null : (forecast?.mean[(time - forecast.start) / step] ?? null)));
    const cap = times.map((time) => (past.has(time) ? past.get(time).cap_kw : status.cap_kw));
    load.setData([times, column("unresponsive_kw"), column("cleared_kw"), column("actual_kw"), cap]);
    price.setData([times, column("supply_price"), column("price"), ahead]);
  };
}
