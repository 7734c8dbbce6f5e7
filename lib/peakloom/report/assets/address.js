// The page's place is its address, as in #result-1?feature=M205.0972T124.3&run=s1, so that Back and Reload keep it.

function currentPlace() {
  const [section, query = ""] = location.hash.slice(1).split(/\?(.*)/s);
  return { section: section || "result-1", ...Object.fromEntries(new URLSearchParams(query)) };
}

function addressOf({ section, ...others }) {
  const query = new URLSearchParams(Object.entries(others).filter(([, value]) => value || value === 0)).toString();
  return `#${section}${query && "?"}${query}`;
}

// What belongs to one feature's view, and does not go along to the next.
const UNZOOMED = { mz: "", from: "", to: "" };

function featureAddress(section, feature) {
  return addressOf({ section, feature });
}

// Typing replaces the entry in the browser's history, so that Back does not go letter by letter.
function go(changes, { isTyping = false } = {}) {
  const address = addressOf({ ...currentPlace(), ...changes });
  if (isTyping) location.replace(address);
  else location.hash = address;
  showPlace();
}
