// A radio group that shows one panel at a time. Radios bring the arrow keys and the labelling with them.

/** Show the `[data-panel]` beside the group that its checked radio names. Returns `{current, choose(name)}`. */
export function tabs(group, onChoose = () => {}) {
  const radios = [...group.querySelectorAll("input")];
  const current = () => radios.find((radio) => radio.checked).value;

  function choose(name) {
    const chosen = radios.find((radio) => radio.value === name) ?? radios[0];
    chosen.checked = true;
    for (const panel of group.parentElement.querySelectorAll("[data-panel]"))
      panel.hidden = panel.dataset.panel !== chosen.value;
    onChoose(chosen.value);
  }

  group.addEventListener("change", () => choose(current()));
  return { current, choose };
}
