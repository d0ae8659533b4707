// Beeps while an alarm stands that nobody has acknowledged, once the sound is switched on.
"use strict";

const BEEP_HERTZ = 880;
const BEEP_SECONDS = 0.25;
const soundButton = document.getElementById("sound");
let audio;

const soundIsOn = () => localStorage.getItem("sound") === "on";

// The sign-in page has no such list, because it must tell nothing of the arrays.
const alarmList = () => document.getElementById("stale")?.dataset.alarms;

// A page that cannot learn of new alarms is an alarm itself.
function standingAlarms() {
  const blind = ["offline", "signed-out"].filter((key) => document.body.classList.contains(key));
  return [...JSON.parse(alarmList() ?? "[]"), ...blind];
}

// An alarm that has ended is no longer silenced, so it sounds if it returns.
function unsilencedAlarms() {
  const standing = standingAlarms();
  const silenced = JSON.parse(localStorage.getItem("silenced") ?? "[]");
  const still = silenced.filter((key) => standing.includes(key));
  if (alarmList()) localStorage.setItem("silenced", JSON.stringify(still));
  return standing.filter((key) => !silenced.includes(key));
}

// A browser plays nothing until someone has touched the page, and the button must admit that.
function soundState() {
  if (!soundIsOn()) return "off";
  if (audio?.state !== "running") return "blocked";
  return unsilencedAlarms().length ? "ringing" : "on";
}

function showSoundState() {
  soundButton.className = soundState();
  soundButton.textContent = soundButton.dataset[soundButton.className];
}

function beep() {
  const tone = new OscillatorNode(audio, { type: "triangle", frequency: BEEP_HERTZ });
  tone.connect(audio.destination);
  tone.start();
  tone.stop(audio.currentTime + BEEP_SECONDS);
}

function startAudio() {
  if (!soundIsOn()) return;
  audio ??= new AudioContext();
  audio.onstatechange = showSoundState;
  audio.resume();
}

soundButton.onclick = () => {
  const state = soundButton.className;
  if (state === "ringing") localStorage.setItem("silenced", JSON.stringify(standingAlarms()));
  else localStorage.setItem("sound", state === "on" ? "off" : "on");
  startAudio();
  if (state === "off") beep(); // so that the volume can be checked
  showSoundState();
};

document.addEventListener("click", startAudio);
document.addEventListener("polled", () => {
  showSoundState();
  if (soundButton.className === "ringing") beep();
});

startAudio();
showSoundState();
soundButton.hidden = false; // not reached where storage is switched off
