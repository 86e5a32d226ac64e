for (const figure of document.querySelectorAll(".slices")) {
  const form = figure.querySelector("form"), controls = form.elements, stacks = figure.querySelectorAll(".stack");
  const show = (elements, shown) => elements.forEach((each, n) => each.setAttribute("display", shown(n) ? "inline" : "none"));
  const update = (event) => {
    const frames = stacks[controls.stack.selectedIndex].querySelectorAll(".frame");
    controls.frame.max = frames.length - 1;
    if (!event || event.target === controls.stack) controls.frame.value = frames.length >> 1;
    show(stacks, (n) => n === controls.stack.selectedIndex);
    show(frames, (n) => n === controls.frame.valueAsNumber);
    controls.place.value = frames[controls.frame.valueAsNumber].dataset.label;
    for (const name of ["faults", "horizons"]) show(figure.querySelectorAll(`.${name}`), () => controls[name].checked);
  };
  form.addEventListener("input", update);
  update();
}

// A scene is drawn only when it comes near, so that the page opens at once.
const nearing = new IntersectionObserver((entries) => {
  for (const { target } of entries.filter((each) => each.isIntersecting)) {
    nearing.unobserve(target);
    const config = { displaylogo: false, responsive: true, scrollZoom: false, modeBarButtons: [["zoom3d", "pan3d", "tableRotation", "resetCameraLastSave3d"]] };
    Plotly.newPlot(target, { ...JSON.parse(target.firstElementChild.textContent), config });
  }
}, { rootMargin: "300px" });
document.querySelectorAll(".scene").forEach((each) => nearing.observe(each));
