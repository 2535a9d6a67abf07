// Keeps a page live, draws its figures and sends its forms. Users' text only ever goes in as text.

const LEAST_PAUSE_MS = 2000;
const SILENCE_MS = 25000;

const $ = (selector, within = document) => within.querySelector(selector);
const $$ = (selector, within = document) => [...within.querySelectorAll(selector)];

function element(name, ...children) {
  const made = document.createElement(name);
  made.append(...children);
  return made;
}

let toastTimer;
function tell(text, failed = false) {
  Object.assign($("#toast"), { textContent: text, className: failed ? "failed" : "" });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => tell(""), failed ? 15000 : 4000);
}

// Figures

let plotly;
const drawn = new WeakMap();

async function draw() {
  for (const plot of $$("[data-figure]")) {
    plotly ??= new Promise((onload) => document.head.append(Object.assign(element("script"), { src: "/static/plotly.js", onload })));
    await plotly;
    if (drawn.get(plot) === plot.dataset.figure) continue;
    drawn.set(plot, plot.dataset.figure);
    const { data, layout } = JSON.parse(plot.dataset.figure);
    const look = { paper_bgcolor: "#0000", plot_bgcolor: "#0000", uirevision: location.search || "zoom" };
    await Plotly.react(plot, data, { ...layout, ...look }, { responsive: true, displayModeBar: false });
  }
}

// Staying live

const shown = new Map($$("[data-live]").map((region) => [region.id, region.innerHTML]));

const isChoosing = (region) => CSS.supports("selector(:open)") && $("select:open", region);

function swap(region, fresh) {
  const focused = region.contains(document.activeElement) ? document.activeElement : null;
  if (!fresh || shown.get(region.id) === fresh.innerHTML || isChoosing(region)) return;
  shown.set(region.id, fresh.innerHTML);
  for (const plot of $$("[data-figure]", region)) {
    const successor = fresh.querySelector(`#${plot.id}`);
    if (successor) {
      plot.dataset.figure = successor.dataset.figure; // the old element stays, and with it the reader's zoom
      successor.replaceWith(plot);
    } else {
      window.Plotly?.purge(plot);
    }
  }
  for (const select of $$("select[id]", region)) {
    Object.assign(fresh.querySelector(`#${select.id}`) ?? {}, { value: select.value });
  }
  const controls = () => $$("a, button, select", region);
  const place = controls().indexOf(focused);
  const name = (control) => control.id.replace("acknowledge", "shelve") || control.href;
  region.replaceChildren(...fresh.childNodes);
  if (focused) {
    const alike = controls().filter((control) => name(control) === name(focused));
    (alike.find((control) => control.id === focused.id) ?? alike[0] ?? controls()[place])?.focus({ preventScroll: true });
  }
}

let lastAsked = 0;
async function refresh() {
  const asked = ++lastAsked;
  try {
    const reply = await fetch(location.href, { headers: { Accept: "text/html" } });
    if (reply.redirected) return location.assign(reply.url);
    if (reply.status >= 500) throw new Error(reply.statusText);
    const page = new DOMParser().parseFromString(await reply.text(), "text/html");
    if (asked !== lastAsked) return;
    for (const region of $$("[data-live]")) swap(region, page.getElementById(region.id));
    $("#disconnected").hidden = true;
  } catch {
    $("#disconnected").hidden = false;
  }
  await draw();
}

let refreshing = false;
let wanted = false;
async function refreshSoon() {
  wanted = true;
  if (refreshing) return;
  refreshing = true;
  while (wanted) {
    wanted = false;
    const began = performance.now();
    await refresh();
    await new Promise((resume) => setTimeout(resume, Math.max(LEAST_PAUSE_MS, 4 * (performance.now() - began))));
  }
  refreshing = false;
}

// A hidden tab lets go of its stream, since a browser allows a site only six.
let stream, silence;
function follow() {
  stream?.close();
  clearTimeout(silence);
  if (document.hidden) return;
  const heard = () => {
    clearTimeout(silence);
    silence = setTimeout(() => (($("#disconnected").hidden = false), follow()), SILENCE_MS);
  };
  stream = new EventSource("/v1/stream");
  for (const name of ["data", "alarm", "alive"]) stream.addEventListener(name, () => (heard(), refreshSoon()));
  stream.addEventListener("error", refreshSoon);
  heard();
}

// Forms

async function call(method, path, body) {
  const reply = await fetch(path, { method, body }).catch(() => {
    throw new Error("Wearcast does not answer. Try again once it is back.");
  });
  const answer = await reply.json();
  if (!reply.ok) throw new Error(answer.detail);
  return answer;
}

function bodyOf(form) {
  const fields = { ...JSON.parse(form.dataset.body ?? "{}"), ...Object.fromEntries(new FormData(form)) };
  for (const input of $$("[data-empty-is-now]", form)) fields[input.name] ||= new Date().toISOString();
  return JSON.stringify(fields);
}

async function submit(form) {
  const { post, put, putFile, done } = form.dataset;
  const body = putFile ? $("[type=file]", form).files[0] : bodyOf(form);
  const answer = await call(post ? "POST" : "PUT", post ?? put ?? putFile, body);
  if (answer.problems?.length) throw new Error(answer.problems[0].reason);
  if (!put) form.reset();
  tell(done);
}

function sendFile(form, path) {
  const options = new URLSearchParams([...new FormData(form)].filter(([, value]) => value));
  return call("POST", `${path}?${options}`, $("[type=file]", form).files[0]);
}

async function preview(form) {
  const [place, button] = [$("#preview"), $("button", form)];
  button.disabled = true;
  if (!$("[type=file]", form).files.length) return place.replaceChildren();
  place.replaceChildren(element("p", "Reading…"));
  try {
    const { summary, unknown, rows } = await sendFile(form, "/v1/push/preview");
    if (unknown.length) summary.push(`The plant file does not name these, so they will be refused: ${unknown.join(", ")}`);
    const table = element("table", ...rows.map((row) => element("tr", ...row.map((cell) => element("td", cell)))));
    place.replaceChildren(...summary.map((line) => element("p", line)), table);
    button.disabled = !rows.length;
  } catch (error) {
    place.replaceChildren(Object.assign(element("p", `■ ${error.message}`), { className: "banner high" }));
  }
}

async function upload(form) {
  const { accepted, rejected } = await sendFile(form, "/v1/push");
  form.reset();
  await preview(form);
  tell(`Accepted ${accepted.toLocaleString("en")} rows, and rejected ${rejected.toLocaleString("en")}.`, !accepted);
}

document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (form.method === "post") return;
  event.preventDefault();
  if ("filters" in form.dataset || form.ariaBusy) return;
  form.ariaBusy = "true"; // a second click must not log a second event
  await (form.id === "upload" ? upload : submit)(form).catch((error) => tell(error.message, true));
  form.ariaBusy = null;
  await refresh();
});

let typing;
$("[data-filters]")?.addEventListener("input", ({ currentTarget: form }) => {
  history.replaceState(null, "", `?${new URLSearchParams(new FormData(form))}`);
  clearTimeout(typing);
  typing = setTimeout(refresh, 150);
});
$("#upload")?.addEventListener("change", ({ currentTarget: form }) => preview(form));
document.addEventListener("visibilitychange", follow);
follow();
draw();
