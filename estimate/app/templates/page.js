// The page keeps no state. It sends each action to the server, and becomes whatever the server then draws.
"use strict";

const BUSY_WAIT = 250; // milliseconds between looks at the server, while it works
const IDLE_WAIT = 2000;
const UNREACHABLE =
  "estimate does not answer, so nothing here can change. If it was stopped, run “estimate app” again.";

const root = document.documentElement;
const content = () => document.getElementById("content");
let mark = ""; // of the content on show
let queue = Promise.resolve(); // requests go one at a time, and in order
let waiting = 0; // actions that the server has not answered yet
let timer;

// Changing the page in place keeps the focus, the scrolling and the open folds.

function copyAttributes(shown, fresh) {
  for (const { name } of [...shown.attributes]) {
    if (!fresh.hasAttribute(name) && name !== "open") shown.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (shown.getAttribute(name) !== value) shown.setAttribute(name, value);
  }
}

function removeUntil(node, end) {
  while (node !== end) {
    const following = node.nextSibling;
    node.remove();
    node = following;
  }
}

function copyChildren(shown, fresh) {
  const isAlike = (old, child) => old.nodeName === child.nodeName && (old.id || "") === (child.id || "");
  let next = shown.firstChild;
  for (const child of [...fresh.childNodes]) {
    let match = next;
    while (child.id && match && !isAlike(match, child)) match = match.nextSibling;
    if (!(match && isAlike(match, child))) {
      shown.insertBefore(child, next);
      continue;
    }
    removeUntil(next, match);
    next = match.nextSibling;
    copy(match, child);
  }
  removeUntil(next, null);
}

function copy(shown, fresh) {
  if (shown.nodeType !== Node.ELEMENT_NODE) {
    if (shown.data !== fresh.data) shown.data = fresh.data;
    return;
  }
  if (shown.dataset.mark && shown.dataset.mark === fresh.dataset.mark) return;
  const { value, checked } = fresh;
  copyAttributes(shown, fresh);
  copyChildren(shown, fresh);
  if (shown.type === "checkbox") shown.checked = checked;
  else if (shown.matches("select, textarea, [type=text]") && !shown.isBeingTyped && shown.value !== value) {
    shown.value = value;
  }
}

// If the control that had the focus is gone, the keyboard carries on from its step.
function show(html) {
  const step = document.activeElement.closest("section");
  copy(content(), new DOMParser().parseFromString(html, "text/html").getElementById("content"));
  if (document.activeElement === document.body) step?.focus({ preventScroll: true });
}

function sayTrouble(message, isCutOff = false) {
  document.getElementById("trouble").textContent = message;
  root.classList.toggle("cut-off", isCutOff);
  content().inert = isCutOff;
}

// Ask the server for the content, after an action if there is one.
async function request(form) {
  try {
    const response = await fetch(form ? "content" : `content?has=${mark}`, form && { method: "POST", body: form });
    const text = await response.text();
    if (form || root.classList.contains("cut-off")) sayTrouble("");
    if (!response.ok) {
      mark = "";
      sayTrouble(text);
    } else if (text && waiting === (form ? 1 : 0)) {
      mark = response.headers.get("x-mark");
      show(text);
    }
  } catch {
    mark = "";
    sayTrouble(UNREACHABLE, true);
  }
  if (form) root.classList.toggle("sending", --waiting > 0);
  clearTimeout(timer);
  const isBusy = "busy" in content().dataset;
  if (isBusy || !document.hidden) timer = setTimeout(refresh, isBusy ? BUSY_WAIT : IDLE_WAIT);
}

function refresh() {
  queue = queue.then(() => request());
}

function send(action, { name = "", values = [], files = [] }) {
  const limit = Number(document.body.dataset.fileBytes);
  if (files.reduce((bytes, file) => bytes + file.size, 0) > limit) {
    sayTrouble(`The limit for an upload is ${limit / 1e6} MB.`);
    return;
  }
  const form = new FormData();
  form.set("action", action);
  form.set("name", name);
  for (const value of values) form.append("value", value);
  for (const file of files) form.append("files", file);
  root.classList.toggle("sending", ++waiting > 0);
  queue = queue.then(() => request(form));
}

function sendFiles(action, chosen) {
  const files = [...chosen];
  if (files.length) send(action, { files });
}

function setTyping(control, isBeingTyped) {
  control.isBeingTyped = isBeingTyped;
  root.classList.toggle("typing", isBeingTyped);
}

function sendCells(box) {
  if (box.value.trim()) sendFiles("open", [new File([box.value], box.dataset.name)]);
  box.value = "";
  setTyping(box, false);
}

function sendAnswer(control) {
  const { action, role } = control.dataset;
  let values = [role, control.value].filter(Boolean);
  if (control.type === "checkbox") {
    values = [...control.closest("fieldset").querySelectorAll(":checked")].map((box) => box.value);
  }
  setTyping(control, false);
  if (action === "bundled" && !control.value) return;
  send(action, { name: control.name, values });
}

document.addEventListener("change", ({ target }) => {
  if (target.type === "file") {
    sendFiles(target.dataset.action, target.files);
    target.value = "";
  } else if (target.id === "pasted") sendCells(target);
  else if (target.isKeyed) setTyping(target, true);
  else if (target.dataset.action) sendAnswer(target);
});

// Keys step through a closed list, and each step is a change. So its answer waits, as typed text does.
document.addEventListener("keydown", (event) => {
  const select = event.target;
  if (!select.matches("select")) return;
  if (event.key === "Enter" && select.isBeingTyped) {
    event.preventDefault();
    sendAnswer(select);
  } else if (/^(Arrow|Page|Home|End|\S$)/.test(event.key)) {
    select.isKeyed = true;
    setTimeout(() => (select.isKeyed = false));
  }
});

document.addEventListener("input", ({ target, inputType }) => {
  if (!target.matches("textarea, [type=text]")) return;
  const isPasted = inputType !== "insertLineBreak" && !target.isBeingTyped && target.value.includes("\n");
  if (target.id === "pasted" && (isPasted || inputType === "insertFromPaste")) sendCells(target);
  else setTyping(target, true);
});

// Text that was typed and then put back makes no change.
document.addEventListener("focusout", ({ target }) => {
  if (target.isBeingTyped) (target.id === "pasted" ? sendCells : sendAnswer)(target);
});

document.addEventListener("click", ({ target }) => {
  if (target.matches("button[data-action]")) send(target.dataset.action, { values: [target.value] });
});

document.addEventListener("dragover", (event) => {
  if (event.dataTransfer.types.includes("Files")) event.preventDefault();
});

document.addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  document.activeElement.blur(); // text that is being typed belongs to the data that were there
  const input = event.target.closest?.(".upload")?.querySelector("input");
  sendFiles(input?.dataset.action ?? "open", event.dataTransfer.files);
});

// After Back, a reload or sleep, whatever the browser has restored gives way to the server's state.
function showAfresh() {
  mark = "";
  refresh();
}

window.addEventListener("pageshow", showAfresh);
document.addEventListener("visibilitychange", showAfresh);
