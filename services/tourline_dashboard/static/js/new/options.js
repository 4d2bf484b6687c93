// The form's choices, as the options of an upload.

const SIDES = ["start", "end"];

/** Show the field for a stop's id only while "at a given stop" is chosen. */
export function watchEnds(form) {
  for (const side of SIDES) {
    const [choice, id] = [form.elements[side], form.elements[`${side}_id`]];
    const follow = () => {
      id.required = choice.value === "chosen";
      id.hidden = !id.required;
    };
    choice.addEventListener("change", follow);
    // Going back in history restores the choice without a change event.
    addEventListener("pageshow", follow);
  }
}

/** A speed is for straight lines, so its field is off while roads are chosen. */
export function watchTravel(form) {
  const { source, speed_kmh: speed } = form.elements;
  const follow = () => {
    speed.disabled = ["auto", "osrm"].includes(source.value);
  };
  source.addEventListener("change", follow);
  addEventListener("pageshow", follow);
  follow();
}

/** RFC 3339 with the viewer's own offset, so that "9:00" in a spreadsheet means nine on their clock. */
function withOffset(localTime) {
  const minutes = -new Date(localTime).getTimezoneOffset();
  const twoDigits = (value) => String(Math.floor(value)).padStart(2, "0");
  return `${localTime.slice(0, 16)}:00${minutes < 0 ? "-" : "+"}${twoDigits(Math.abs(minutes) / 60)}:${twoDigits(Math.abs(minutes) % 60)}`;
}

/**
 * The upload of a file with the form's fields as its options. The service ignores those left empty.
 * `automaticSource` stands for "by road where possible".
 */
export function asUpload(file, form, automaticSource) {
  const body = new FormData(form);
  if (body.get("source") === "auto") body.set("source", automaticSource);
  for (const side of SIDES) {
    if (body.get(side) === "chosen") body.set(side, body.get(`${side}_id`).trim());
  }
  if (body.get("starts_at")) body.set("starts_at", withOffset(body.get("starts_at")));
  for (const name of ["tab", "example", "start_id", "end_id"]) body.delete(name);
  body.append("file", file);
  return body;
}
