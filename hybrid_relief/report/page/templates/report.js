"use strict";
const one = (selector) => document.querySelector(selector);
const all = (selector) => document.querySelectorAll(selector);
const map = one("#map"), slider = one("#minute"), tip = one("#tip");
const whole = map.getAttribute("viewBox").split(" ").map(Number);
let view = [...whole], plan = "0", grip = null;

function showMinute() {
  const convoys = [...all(`#map [data-plan="${plan}"] .convoy`)];
  const end = Math.max(0, ...convoys.map((convoy) => convoy.dataset.arrive));
  const everything = slider.value === slider.max, minute = (end * slider.value) / slider.max;
  one("#now").textContent = everything ? "whole plan" : `minute ${minute.toFixed(1)}`;
  map.classList.toggle("playing", !everything);
  all(".marker").forEach((marker) => marker.remove());
  for (const convoy of convoys) {
    const share = (minute - convoy.dataset.depart) / (convoy.dataset.arrive - convoy.dataset.depart);
    convoy.classList.toggle("waiting", !everything && share < 0);
    convoy.classList.toggle("done", !everything && share > 1);
    if (!everything && share >= 0 && share <= 1) {
      const line = convoy.querySelector("polyline"), at = line.getPointAtLength(share * line.getTotalLength());
      const marker = map.appendChild(document.createElementNS(map.namespaceURI, "circle"));
      const attributes = { class: "marker", cx: at.x, cy: at.y, r: (5 * view[2]) / whole[2] };
      Object.entries(attributes).forEach(([name, value]) => marker.setAttribute(name, value));
    }
  }
}

function look(x, y, width) {
  const height = (width * whole[3]) / whole[2], within = (value, most) => Math.max(0, Math.min(value, most));
  view = [within(x, whole[2] - width), within(y, whole[3] - height), width, height];
  map.setAttribute("viewBox", view.join(" "));
  map.style.setProperty("--shrink", width / whole[2]);
  map.classList.toggle("zoomed", width < whole[2]);
}

function zoom(factor, x = view[0] + view[2] / 2, y = view[1] + view[3] / 2) {
  const width = Math.max(whole[2] / 32, Math.min(whole[2], view[2] / factor)), part = width / view[2];
  look(x - (x - view[0]) * part, y - (y - view[1]) * part, width);
  showMinute();
}

const onMap = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(map.getScreenCTM().inverse());

slider.oninput = showMinute;
one("#closer").onclick = () => zoom(2);
one("#further").onclick = () => zoom(0.5);
map.ondblclick = (event) => zoom(2, onMap(event).x, onMap(event).y);
map.onpointerdown = (event) => { grip = onMap(event); };
document.onpointerup = () => { grip = null; };
document.onpointermove = (event) => {
  if (grip) look(view[0] + grip.x - onMap(event).x, view[1] + grip.y - onMap(event).y, view[2]);
  const source = event.target.closest?.("[data-tip]");
  tip.classList.toggle("off", !source);
  if (source) {
    tip.textContent = source.dataset.tip;
    tip.style.left = `${Math.max(0, Math.min(event.clientX + 14, innerWidth - 360))}px`;
    tip.style.top = `${event.clientY + 14}px`;
  }
};
for (const row of all(".choices tbody tr")) {
  row.onclick = () => {
    const choice = row.querySelector("input");
    choice.checked = true;
    plan = choice.value;
    all("[data-plan]").forEach((part) => part.classList.toggle("off", part.dataset.plan !== plan));
    showMinute();
  };
}
