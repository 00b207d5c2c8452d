// What a reader would see wrong with a drawn page, as sentences.
() => {
  const faults = [];
  const all = (selector, within = document) => [...within.querySelectorAll(selector)];
  const name = (element) => JSON.stringify(element.textContent.trim().slice(0, 40));
  const outside = (a, b) => a.left < b.left - 1 || a.right > b.right + 1 || a.top < b.top - 2 || a.bottom > b.bottom + 2;

  if (document.documentElement.scrollWidth > innerWidth) faults.push("the page is wider than the window");
  for (const element of all("body *:not(svg *, .plot *, select, option)")) {
    const style = getComputedStyle(element);
    const hides = (axis, size) => style[`overflow${axis}`] !== "visible" && element[`scroll${size}`] > element[`client${size}`] + 1;
    if (hides("X", "Width") || hides("Y", "Height")) faults.push(`${name(element)} hides in a scroll box`);
  }
  for (const element of all("table, h3, dd, button, .plot .main-svg")) {
    const card = element.closest("figure, .table, .headlines div");
    if (card && outside(element.getBoundingClientRect(), card.getBoundingClientRect())) faults.push(`${name(element)} overflows its card`);
  }
  for (const element of all("h1, h2, h3, dt, dd, th, td")) {
    for (const node of [...element.childNodes].filter((child) => child.nodeType === Node.TEXT_NODE)) {
      for (const word of node.data.matchAll(/[\p{L}\d,.]{2,}/gu)) {
        const range = new Range();
        range.setStart(node, word.index);
        range.setEnd(node, word.index + word[0].length);
        if (word[0].length < 20 && range.getClientRects().length > 1) faults.push(`"${word[0]}" is broken across lines`);
      }
    }
  }
  for (const figure of all("figure:has(.plot)")) {
    const title = name(figure.querySelector("h3"));
    const frame = figure.querySelector(".main-svg").getBoundingClientRect();
    const area = figure.querySelector(".nsewdrag").getBoundingClientRect();
    if (area.width < 110 || area.height < 110) faults.push(`${title} has almost no room to draw in`);
    const texts = all(".main-svg text", figure)
      .filter((text) => text.textContent.trim() && text.checkVisibility({ opacityProperty: true, visibilityProperty: true }))
      .map((text) => [name(text), text.getBoundingClientRect()])
      .filter(([, box]) => box.width);
    texts.forEach(([text, a], k) => {
      if (outside(a, frame)) faults.push(`${text} is cut off in ${title}`);
      for (const [other, b] of texts.slice(0, k)) {
        const shared = (low, high) => Math.min(a[high], b[high]) - Math.max(a[low], b[low]);
        if (shared("left", "right") > 1 && shared("top", "bottom") > 2) faults.push(`${text} overlaps ${other} in ${title}`);
      }
    });
  }
  return faults;
}
