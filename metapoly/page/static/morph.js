// Changes the page in place to match new HTML, so that focus, scrolling and typing are undisturbed.

function copyAttributes(old, fresh) {
  // Whether a part is folded is the user's choice, until the server's own choice changes.
  if (old.tagName === "DETAILS") {
    if (fresh.open && !old.wasOpen) old.open = true;
    old.wasOpen = fresh.open;
    fresh.open = old.open;
  }
  for (const { name } of [...old.attributes]) {
    if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
}

function matches(old, fresh) {
  return old.nodeName === fresh.nodeName && old.id === fresh.id;
}

function morphChildren(old, fresh) {
  let next = old.firstChild;
  for (const child of [...fresh.childNodes]) {
    let found = next;
    // What has an id may come later, after others that are gone.
    while (child.id && found && !matches(found, child)) found = found.nextSibling;
    while (found && !child.id && found.id && !fresh.querySelector(`#${CSS.escape(found.id)}`)) {
      found = found.nextSibling;
    }
    if (found && matches(found, child)) {
      while (next !== found) {
        next = next.nextSibling;
        next.previousSibling.remove();
      }
      next = found.nextSibling;
      morph(found, child);
    } else {
      old.insertBefore(child.cloneNode(true), next);
    }
  }
  while (next) {
    const gone = next;
    next = next.nextSibling;
    gone.remove();
  }
}

export function morph(old, fresh) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
    return;
  }
  if (!old.matches("input, select")) {
    copyAttributes(old, fresh);
    if (!old.dataset?.source) morphChildren(old, fresh); // a tab is loaded by itself
    return;
  }
  const { value, checked } = fresh;
  const isNew = old.getAttribute("value") !== fresh.getAttribute("value");
  const isTypedIn = old === document.activeElement && old.type === "text";
  const follows = "box" in old.dataset || ("change" in old.dataset && !isTypedIn);
  const isSame = old.isEqualNode(fresh);
  if (!isSame) {
    copyAttributes(old, fresh);
    if (old.innerHTML !== fresh.innerHTML) {
      const before = old.value; // moving the options would leave the last one chosen
      old.replaceChildren(...fresh.childNodes);
      old.value = [...old.options].some((option) => option.value === before) ? before : value;
    }
  }
  if (old.type === "checkbox") old.checked = checked;
  else if ((follows || isNew) && old.value !== value) old.value = value;
}
