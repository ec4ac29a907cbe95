// The columns that name a row are the fewest at the left in which no two rows are alike.
function namingColumns(table) {
  const rows = [...table.querySelectorAll("tbody tr")].map((row) => [...row.cells]);
  const name = (cells, count) => cells.slice(0, count).map((cell) => cell.textContent).join("|");
  for (let count = 1; count < rows[0]?.length; count++) {
    if (new Set(rows.map((cells) => name(cells, count))).size == rows.length) return count;
  }
  return 1;
}

// They stay in view while a wide table scrolls, if they leave room for what passes behind them.
function pinRowNames(box) {
  const table = box.querySelector("table");
  if (!table) return;
  const count = namingColumns(table);
  for (const row of table.rows) {
    [...row.cells].slice(0, count).forEach((cell) => cell.classList.add("row-name"));
  }
  for (const row of table.rows) {
    let left = -2; // At 0, what passes behind would show through the table's border.
    for (const cell of row.querySelectorAll(".row-name")) {
      cell.style.left = `${left}px`;
      left += cell.getBoundingClientRect().width;
    }
    box.classList.toggle("pinned", left < 0.7 * box.clientWidth);
  }
}

// Marks each equation, table or listing that is wider than its place; book.css adds the cue.
addEventListener("load", async () => {
  await window.MathJax?.startup?.promise;
  const mark = (box) => {
    const hidden = box.scrollWidth - box.clientWidth;
    box.classList.toggle("scrolls", hidden > 4);
    box.classList.toggle("more", hidden - box.scrollLeft > 4);
  };
  const fit = (box) => {
    mark(box);
    pinRowNames(box);
  };
  // A box also changes its size when its tab or its fold is opened.
  const resized = new ResizeObserver((changes) => changes.forEach(({ target }) => fit(target)));
  for (const box of document.querySelectorAll("article :is(div, pre, mjx-container)")) {
    if (getComputedStyle(box).overflowX != "auto") continue;
    resized.observe(box);
    box.addEventListener("scroll", () => mark(box));
    document.fonts.ready.then(() => fit(box));
  }
});

// A phone shrinks a linked picture to its screen again, so a figure opens here, at its full size.
addEventListener("click", (click) => {
  const image = click.target.closest("article figure a > img");
  if (!image || click.ctrlKey || click.metaKey) return;
  click.preventDefault();
  const tapped = {
    x: click.offsetX / image.clientWidth,
    y: click.offsetY / image.clientHeight,
  };
  const view = Object.assign(document.createElement("dialog"), { className: "enlarged" });
  const large = new Image(image.naturalWidth, image.naturalHeight);
  Object.assign(large, { src: image.src, alt: image.alt });
  view.append(large);
  view.addEventListener("click", () => view.close());
  view.addEventListener("close", () => view.remove());
  document.body.append(view);
  view.showModal();
  view.scrollLeft = tapped.x * large.width - view.clientWidth / 2;
  view.scrollTop = tapped.y * large.height - view.clientHeight / 2;
});

// A link into a fold, such as one to a claim, opens it.
function openTarget() {
  const target = document.getElementById(location.hash.slice(1));
  const fold = target?.closest("article details");
  if (fold) fold.open = true;
}
addEventListener("DOMContentLoaded", openTarget);
addEventListener("hashchange", openTarget);
