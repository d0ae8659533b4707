// Beeps after each poll while there is an alarm that this browser has not silenced, if the sound is
// switched on. The daemon lists the alarms as keys; see web/alarms.py.
"use strict";

const BEEP_HERTZ = 880;
const BEEP_SECONDS = 0.25;
const soundButton = document.getElementById("sound");
let audio;

const soundIsOn = () => localStorage.getItem("sound") === "on";

// The sign-in page has no such list, because it must tell nothing of the arrays.
const alarmList = () => document.getElementById("stale")?.dataset.alarms;

// Being offline or signed out is an alarm too, because the page then cannot learn of new ones.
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

// A browser plays no sound until someone has clicked on the page. Until then it is "blocked".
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
soundButton.hidden = false; // if storage is switched off, an error above leaves the button hidden
