// Calls to the aggregator, and the hooks that keep a page's data fresh.

import { useEffect, useRef, useState } from "./ui.js";

export const API = "api/v1/";

function explain(detail) {
  if (!Array.isArray(detail)) return detail;
  return detail.map((fault) => `check the field "${fault.loc.at(-1)}": ${fault.msg.replace(/^(Value error,|Input|String)/, "it").replace(/^it (?!should)/, "")}`).join("; ");
}

export async function call(method, path, body) {
  const file = body instanceof Blob;
  const headers = { "X-Wattbid": "1" };
  if (body) headers["Content-Type"] = file ? "application/octet-stream" : "application/json";
  let response;
  try {
    const signal = AbortSignal.timeout(file ? 300_000 : 30_000);
    response = await fetch(API + path, { method, headers, signal, body: file ? body : JSON.stringify(body) });
  } catch {
    throw new Error("The aggregator does not answer.");
  }
  if (response.status === 401 && !path.startsWith("session")) dispatchEvent(new Event("signed-out"));
  if (response.status === 403 && !path.startsWith("session")) dispatchEvent(new Event("session-changed"));
  if (response.ok) return response.status === 204 ? null : response.json();
  const { detail } = await response.json().catch(() => ({}));
  const text = explain(detail) ?? `the aggregator answered with status ${response.status}`;
  throw new Error(text[0].toUpperCase() + text.slice(1) + (/[.?]$/.test(text) ? "" : "."));
}

// Fetches `path` now, and again every so many seconds while the page is in view. A null path fetches nothing.
// With `keep`, the data of the previous path stays until the new arrives.
export function useData(path, seconds = 0, keep = false) {
  const [got, setGot] = useState({});
  const again = useRef(() => {});
  useEffect(() => {
    let timer;
    let latest = 0;
    async function load() {
      clearTimeout(timer);
      const mine = ++latest;
      let next;
      try {
        next = { path, data: await call("GET", path) };
      } catch (error) {
        next = { path, error: error.message };
      }
      if (mine !== latest) return;
      setGot((before) => ({ data: before.path === path ? before.data : undefined, ...next }));
      const pause = next.error ? Math.min(seconds || 5, 5) : seconds;
      if (pause && !document.hidden) timer = setTimeout(load, pause * 1000);
    }
    if (path === null) return undefined;
    const shown = () => document.hidden || load();
    again.current = load;
    document.addEventListener("visibilitychange", shown);
    load();
    return () => {
      latest = NaN;
      clearTimeout(timer);
      document.removeEventListener("visibilitychange", shown);
    };
  }, [path]);
  return { ...(got.path === path || (keep && path !== null) ? got : {}), reload: () => again.current() };
}

// For buttons and forms: `run` does one thing at a time, and keeps its error to show.
export function useAction() {
  const [state, setState] = useState({});
  const busy = useRef(false);
  async function run(work) {
    if (busy.current) return;
    busy.current = true;
    setState({ busy: true });
    try {
      await work();
      setState({});
    } catch (error) {
      setState({ error: error.message });
    }
    busy.current = false;
  }
  return { ...state, run };
}
