// Draws every plot at the width that it has, so that its text keeps its size on a phone and on paper.

const PAPER_WIDTH = 760;
const blocks = JSON.parse(document.getElementById("plots").textContent);

const plots = [...document.querySelectorAll(".plot")].map((parent, index) => {
  const block = blocks[index];
  if (block.type !== "traces") {
    const draw = (width) => {
      parent.replaceChildren();
      (block.type === "map" ? drawMap : drawLines)(parent, block, width);
    };
    return { parent, draw };
  }
  const traces = new Traces(parent, block);
  for (const button of document.querySelectorAll("button.link")) {
    button.onclick = () => {
      const ends = [Number(button.dataset.start), Number(button.dataset.end)];
      traces.zoom(Math.min(...ends) - 15, Math.max(...ends) + 15);
      parent.parentNode.scrollIntoView();
    };
  }
  return { parent, draw: (width) => traces.draw(width) };
});

let printing = false;
function drawAll() {
  for (const plot of plots) {
    const width = printing ? PAPER_WIDTH : Math.max(plot.parent.clientWidth, 240);
    if (width !== plot.width) plot.draw((plot.width = width));
  }
}

addEventListener("resize", drawAll);
for (const name of ["beforeprint", "afterprint"]) {
  addEventListener(name, () => {
    printing = name === "beforeprint";
    for (const details of document.querySelectorAll("details")) details.open = printing;
    drawAll();
  });
}
drawAll();
