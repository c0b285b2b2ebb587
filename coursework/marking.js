// The marking form: nothing that was typed is lost, and Enter goes to the next mark.
const form = document.querySelector("form");
const warning = document.querySelector("[role=alert]");
const marks = [...form.querySelectorAll("input[name^='mark:']")];
let unsaved = warning.textContent !== "";
let reachable = false;

addEventListener("input", () => {
  unsaved = true;
});
addEventListener("beforeunload", (event) => {
  if (unsaved) event.preventDefault();
});

form.addEventListener("keydown", (event) => {
  const next = marks.includes(event.target) && marks[marks.indexOf(event.target) + 1];
  if (event.key === "Enter" && next) {
    event.preventDefault();
    next.focus();
  }
});

// A form that is sent to no server leaves the browser on an error page, so ask first.
form.addEventListener("submit", async (event) => {
  if (reachable) {
    reachable = unsaved = false;
    return;
  }
  event.preventDefault();
  const reply = await fetch(location.href).catch(() => null);
  if (reply?.ok) {
    reachable = true;
    form.requestSubmit(event.submitter);
    return;
  }
  const page = reply && new DOMParser().parseFromString(await reply.text(), "text/html");
  const cause =
    page?.querySelector("p")?.textContent ??
    "The command mark is not running at this address. Start it again, and then save again.";
  warning.textContent = `Nothing was saved, but your text is still here. ${cause}`;
  warning.scrollIntoView();
});
