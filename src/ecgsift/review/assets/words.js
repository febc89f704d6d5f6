// Times, counts and labels in words.

export const NO_BEAT = "none";
export const LABEL_KEYS = { N: "N", S: "S", V: "V", F: "F", Q: "Q", [NO_BEAT]: "X" };

export const letter = (label) => (label === NO_BEAT ? "×" : label);
export const grouped = (count) => count.toLocaleString("en-US");
export const plural = (count, noun) => `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;

// M:SS or H:MM:SS, from the start of the recording.
export function clock(time_s, digits = 0) {
  const scale = 10 ** digits;
  const cut_s = Math.floor(time_s * scale + 1e-6) / scale;
  const [hours, minutes] = [Math.floor(cut_s / 3600), Math.floor(cut_s / 60) % 60];
  const seconds = (cut_s % 60).toFixed(digits).padStart(digits ? digits + 3 : 2, "0");
  return hours ? `${hours}:${String(minutes).padStart(2, "0")}:${seconds}` : `${minutes}:${seconds}`;
}

// The seconds that "90", "1:30" or "0:01:30" stand for, or NaN.
export function parseClock(text) {
  if (!/^\d+(:\d+){0,2}([.,]\d+)?$/.test(text.trim())) return NaN;
  return text
    .replace(",", ".")
    .split(":")
    .reduce((total, part) => 60 * total + Number(part), 0);
}

export function length(seconds) {
  if (seconds < 60) return `${seconds.toFixed(1)} s`;
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  return hours ? `${hours} h ${minutes} min` : `${minutes} min ${Math.floor(seconds % 60)} s`;
}

// What the calipers measure.
export const opening = (seconds) => (seconds < 10 ? `${Math.round(1000 * seconds)} ms` : length(seconds));

export function describeSources({ person, followed, model }) {
  return `Beat labels: ${grouped(person)} yours, ${grouped(followed)} following yours, ${grouped(model)} the model's.`;
}
