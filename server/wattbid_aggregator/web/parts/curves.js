// Supply and demand: load across, price up. Bids far from the price run off the picture.

import * as format from "../lib/format.js";
import { html, useLayoutEffect, useRef, useState } from "../lib/ui.js";

const [HEIGHT, LEFT, TOP, BOTTOM] = [340, 52, 12, 44];

function ticks(low, high, most) {
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = power * [1, 2, 5, 10].find((n) => (high - low) / (n * power) <= most);
  const first = Math.ceil(low / step);
  const digits = Math.max(0, -Math.floor(Math.log10(step)));
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, n) => [(first + n) * step, digits]);
}

function priceRange({ period, demand, supply }) {
  const near = [period.price, ...supply.map(([, price]) => price)];
  const reach = Math.max(3 * Math.abs(period.price), 0.3);
  const shown = [...near, ...demand.map(([, price]) => price).filter((price) => Math.abs(price - period.price) <= reach)];
  const [low, high] = [Math.min(0, ...shown), Math.max(0, ...shown)];
  const margin = (high - low) * 0.15 || 0.05;
  return [low < 0 ? low - margin / 3 : 0, high + margin];
}

export function Curves({ curves }) {
  const box = useRef();
  const [width, setWidth] = useState(300);
  useLayoutEffect(() => {
    setWidth(box.current.clientWidth);
    const resized = new ResizeObserver(([{ contentRect }]) => setWidth(contentRect.width));
    resized.observe(box.current);
    return () => resized.disconnect();
  }, []);

  const { period, demand, supply } = curves;
  const [low, high] = priceRange(curves);
  const capKw = period.cap_kw == null ? null : period.cap_kw + period.generation_kw;
  const mostKw = 1.06 * Math.max(demand.at(-1)[0], supply.at(-1)[0], capKw ?? 0, 1);
  const x = (kw) => LEFT + ((width - LEFT - 16) * kw) / mostKw;
  const y = (price) => TOP + ((HEIGHT - TOP - BOTTOM) * (high - price)) / (high - low);
  const [above, below] = [2 * high - low, 2 * low - high];
  const line = (points) => points.map(([kw, price]) => `${x(kw)},${y(Math.min(Math.max(price, 50 * below - 50), 50 * above + 50))}`).join(" ");
  const wanted = [[demand[0][0], Math.max(above, demand[0][1])], ...demand, [demand.at(-1)[0], Math.min(below, demand.at(-1)[1])]];
  const offered = capKw == null ? supply : [...supply, [supply.at(-1)[0], above]];
  const [dealX, dealY] = [x(period.cleared_kw + period.generation_kw), y(period.price)];
  const deal = `${format.kw(period.cleared_kw + period.generation_kw)} at ${format.price(period.price)}`;
  const flip = dealX > width / 2;
  return html`
    <div ref=${box} class="curves">
      <svg width=${width} height=${HEIGHT} role="img" aria-label="Supply and demand meet at ${deal} ${format.perKwh()}">
        <clipPath id="inside"><rect x=${LEFT} y=${TOP} width=${width} height=${HEIGHT - TOP - BOTTOM + 1} /></clipPath>
        ${ticks(low, high, 7).map(([price, digits]) => html`
          <line class="grid" x1=${LEFT} x2=${width} y1=${y(price)} y2=${y(price)} />
          <text x=${LEFT - 8} y=${y(price) + 4} text-anchor="end">${format.number(price, digits)}</text>`)}
        ${ticks(0, mostKw, width / 80).map(([kw, digits]) => html`
          <text x=${x(kw)} y=${HEIGHT - BOTTOM + 18} text-anchor="middle">${format.number(kw, digits)}</text>`)}
        <text x=${(width + LEFT) / 2} y=${HEIGHT - 6} text-anchor="middle">Load, kW</text>
        <g clip-path="url(#inside)">
          ${capKw != null && html`<line class="cap" x1=${x(capKw)} x2=${x(capKw)} y1="0" y2=${HEIGHT} />`}
          <polyline class="supply" points=${line(offered)} />
          <polyline class="demand" points=${line(wanted)} />
        </g>
        <circle cx=${dealX} cy=${dealY} r="5" />
        <text class="deal" x=${dealX + (flip ? -12 : 12)} y=${flip ? dealY + 20 : dealY - 12} text-anchor=${flip ? "end" : "start"}>${deal}</text>
      </svg>
      <p class="key"><span class="demand">Demand</span><span class="supply">Supply</span>${capKw != null && html`<span class="cap">Cap</span>`}</p>
    </div>`;
}
