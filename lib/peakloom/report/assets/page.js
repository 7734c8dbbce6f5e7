// Showing the tab and the place that the address names.

const RESIZE_MS = 200;
const sections = [...document.querySelectorAll("main > section")], tabs = new Map();
let shownAddress = null, shownSection = null, resizing;

function showPlace() {
  if (location.hash === shownAddress) return;
  const place = currentPlace(), chosen = sections.find(section => section.id === place.section) ?? sections[0];
  const isAnother = chosen !== shownSection;
  [shownAddress, shownSection] = [location.hash, chosen];
  for (const section of sections) section.hidden = section !== chosen;
  for (const tab of document.querySelectorAll("nav a")) {
    const isCurrent = tab.dataset.section === chosen.id;
    tab.classList.toggle("current", isCurrent);
    if (isCurrent) tab.href = addressOf({ ...place, section: chosen.id }); // Each tab remembers its place.
  }
  if (chosen.dataset.number) {
    if (!tabs.has(chosen)) tabs.set(chosen, new ResultTab(chosen));
    const tab = tabs.get(chosen);
    tab.show(place);
    if (isAnother) tab.drawOverview();
    if (isAnother && IS_REVIEW) tab.edits.refresh();
  }
  if (isAnother) scrollTo(0, 0);
}

addEventListener("hashchange", showPlace);
addEventListener("keydown", event => {
  if (isShortcut(event)) tabs.get(shownSection)?.onKey(event);
});
addEventListener("resize", () => {
  clearTimeout(resizing);
  resizing = setTimeout(() => tabs.get(shownSection)?.resize(), RESIZE_MS);
});
addEventListener("beforeprint", () => {
  for (const group of shownSection.querySelectorAll("details")) group.open = true;
  tabs.get(shownSection)?.drawOverview();
});
if (IS_REVIEW) {
  // The edits file may have been changed in another tab, or by hand.
  addEventListener("focus", () => tabs.get(shownSection)?.edits.refresh());
  setUpRerun(tabs);
}
showPlace();
