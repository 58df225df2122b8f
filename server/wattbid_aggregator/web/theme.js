// Light or dark: the viewer's choice, or else the system's. It runs before anything is drawn.

{
  const system = matchMedia("(prefers-color-scheme: dark)");
  const apply = () => {
    const chosen = localStorage.getItem("wattbid-theme");
    document.documentElement.dataset.theme = chosen ?? (system.matches ? "dark" : "light");
    dispatchEvent(new Event("themed"));
  };
  system.addEventListener("change", apply);
  addEventListener("switch-theme", () => {
    const wanted = document.documentElement.dataset.theme === "dark" ? "light" : "dark";
    if ((wanted === "dark") === system.matches) localStorage.removeItem("wattbid-theme");
    else localStorage.setItem("wattbid-theme", wanted);
    apply();
  });
  apply();
}
