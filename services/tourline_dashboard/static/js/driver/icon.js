// The dashboard's icons, from their copy in the page: a reference to their file would need a signal.

import { svg } from "../dom.js";

export const icon = (name) =>
  svg("svg", { class: "icon", "aria-hidden": "true" }, svg("use", { href: `#icon-${name}` }));
