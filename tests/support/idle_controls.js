// Works each control of a drawn page, and names those that change nothing.
async () => {
  const faults = [];
  const all = (selector, within = document) => [...within.querySelectorAll(selector)];
  const picture = (figure) => figure.querySelector(".plot").innerHTML.replace(/ (id|clip-path|style)="[^"]*url[^"]*"/g, "");
  let saved = 0;
  if (window.Plotly) Plotly.downloadImage = () => saved++;
  const click = HTMLAnchorElement.prototype.click;
  HTMLAnchorElement.prototype.click = () => saved++;
  for (const figure of all("figure:has(.plot)")) {
    // The entries of a legend share their code, so one stands for all. It is clicked again to undo that.
    const entry = all(".key button", figure).slice(-1);
    const zoomIn = all('[title="Zoom in"]', figure); // Once more, or Reset would have nothing to undo.
    for (const button of [...zoomIn, ...all(".buttons button", figure), ...entry, ...entry]) {
      if (button.disabled) continue;
      const before = picture(figure) + saved;
      await button.onclick();
      if (before === picture(figure) + saved) faults.push(`"${button.textContent}" changes nothing in ${figure.querySelector("h3").textContent}`);
    }
  }
  HTMLAnchorElement.prototype.click = click;
  const select = document.getElementById("highlight");
  if (select) {
    const station = select.options[select.options.length - 1].value;
    const { figures } = JSON.parse(document.getElementById("figures").textContent);
    const shows = ({ x, y, series }) => [...x.categories, ...y.categories, ...(series ?? []).flatMap((own) => (own.style === "labelled" ? own.labels : []))]
      .includes(station) || series?.some((own) => own.name !== station && all("option").some((other) => own.name && other.value === own.name));
    const parts = [...all("figure").filter((_, k) => shows(figures[k])), ...all("tr").filter((row) => [...row.cells].some((cell) => cell.matches("td") && cell.textContent === station))];
    const looks = () => parts.map((part) => (part.matches("tr") ? part.className : picture(part)));
    const before = looks();
    select.value = station;
    await select.onchange();
    const same = looks().flatMap((look, k) => (look === before[k] ? [parts[k].textContent.trim().slice(0, 30)] : []));
    if (same.length || !parts.length) faults.push(`The list of stations changes nothing in: ${same}`);
    select.value = "";
    await select.onchange();
  }
  return faults;
}
