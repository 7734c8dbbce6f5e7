"use strict";
// Making elements. Text is only ever set as text, never as markup.

const DATA = JSON.parse(document.getElementById("data").textContent);
const IS_REVIEW = DATA.review_version !== null;

function element(tag, className = "", ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children.filter(child => child || child === 0));
  return node;
}

function button(text, action, className = "") {
  const node = element("button", className, text);
  node.onclick = action;
  return node;
}

function link(text, address) {
  const node = element("a", "", text);
  node.href = address;
  return node;
}

function shape(parent, tag, attributes, text) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}

function range(count) {
  return Array.from({ length: count }, (_, number) => number);
}

function countText(count) {
  return count.toLocaleString("en");
}

function valueText(value) {
  if (value === null || Number.isNaN(value)) return "no value";
  return Math.abs(value) >= 1000 ? countText(Math.round(value)) : String(Number(value.toPrecision(4)));
}

// Whether a key press is meant for the page, and not for a field or for the browser.
function isShortcut(event) {
  return !(event.ctrlKey || event.metaKey || event.altKey || event.target.matches("input, select, textarea"));
}
