// Brings the precomputed widgets and the players to life.
"use strict";

const FRAME_MILLISECONDS = 250;

function connectWidget(controls) {
  const frames = JSON.parse(controls.dataset.frames);
  const image = controls.parentElement.querySelector("img");
  const fields = [...controls.querySelectorAll("input, select")];

  function update() {
    let frame = 0;
    for (const field of fields) {
      const texts = field.dataset.texts && JSON.parse(field.dataset.texts);
      frame = frame * (texts ? texts.length : field.options.length) + Number(field.value);
      if (texts) {
        field.nextElementSibling.textContent = texts[field.value];
        field.setAttribute("aria-valuetext", texts[field.value]);
      }
    }
    image.src = frames[frame];
  }

  controls.addEventListener("input", update);
  update();
  const button = controls.querySelector(".pcg-play");
  if (button) connectAnimation(button, image, update);
}

// The button runs the slider before it to its end, and waits for each picture to load.
function connectAnimation(button, image, update) {
  const slider = button.previousElementSibling.querySelector("input, select");
  const last = slider.options ? slider.options.length - 1 : Number(slider.max);
  let run = null;

  function stop() {
    run = null;
    button.textContent = "Play";
  }

  async function play() {
    const thisRun = Symbol();
    run = thisRun;
    button.textContent = "Pause";
    const first = Number(slider.value) < last ? Number(slider.value) : 0;
    for (let position = first; position <= last && run === thisRun; position++) {
      slider.value = position;
      update();
      const shown = new Promise((resolve) => setTimeout(resolve, FRAME_MILLISECONDS));
      await Promise.allSettled([image.decode(), shown]);
    }
    if (run === thisRun) stop();
  }

  button.addEventListener("click", () => (run ? stop() : play()));
  slider.addEventListener("input", stop);
}

// A player shows its length once it has loaded the start of its file.
function loadPlayersInView(entries, observer) {
  for (const { target, isIntersecting } of entries) {
    if (!isIntersecting) continue;
    target.preload = "metadata";
    observer.unobserve(target);
  }
}

function pauseOtherPlayers({ target }) {
  for (const player of document.querySelectorAll("audio")) if (player !== target) player.pause();
}

document.querySelectorAll(".pcg-controls").forEach(connectWidget);
const players = new IntersectionObserver(loadPlayersInView, { rootMargin: "100px" });
for (const player of document.querySelectorAll(".pcg-players audio")) players.observe(player);
document.addEventListener("play", pauseOtherPlayers, { capture: true });
