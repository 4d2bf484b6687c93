// Painting routes, their direction, and the grid that stands in for tiles.

// Stroking one long self-crossing path takes far longer than stroking its pieces.
const SEGMENTS_PER_STROKE = 64;
const ARROW_SPACING_PX = 130;
const LONG_LEG_PX = 46;

export function paintGrid({ context, size, palette }, origin, step) {
  const first = (offset) => step - (((offset % step) + step) % step);
  context.fillStyle = palette("grid");
  for (let x = first(origin.x); x < size.x; x += step) context.fillRect(Math.round(x), 0, 1, size.y);
  for (let y = first(origin.y); y < size.y; y += step) context.fillRect(0, Math.round(y), size.x, 1);
}

/** The visible parts of a path as `[from, to]` pairs, with steps of less than a pixel merged. */
function visibleSegments(points, size) {
  const bounds = L.bounds([0, 0], size);
  const inside = ({ x, y }) => x >= 0 && y >= 0 && x <= size.x && y <= size.y;
  const segments = [];
  let from = points[0];
  for (const to of points) {
    if (Math.abs(to.x - from.x) + Math.abs(to.y - from.y) < 1.5) continue;
    const segment =
      inside(from) && inside(to) ? [from, to] : L.LineUtil.clipSegment(from, to, bounds, false, false);
    if (segment) segments.push(segment);
    from = to;
  }
  return segments;
}

function stroke(context, segments, colour, width) {
  Object.assign(context, { strokeStyle: colour, lineWidth: width });
  for (let first = 0; first < segments.length; first += SEGMENTS_PER_STROKE) {
    let pen = null;
    context.beginPath();
    for (const [from, to] of segments.slice(first, first + SEGMENTS_PER_STROKE)) {
      if (from !== pen) context.moveTo(from.x, from.y);
      context.lineTo(to.x, to.y);
      pen = to;
    }
    context.stroke();
  }
}

/** An arrowhead in the middle of each long leg, and at intervals along short ones. */
function paintArrows(context, segments, colour, reach) {
  let sinceLast = 0;
  context.fillStyle = colour;
  for (const [from, to] of segments) {
    const length = Math.hypot(to.x - from.x, to.y - from.y);
    sinceLast += length;
    if (!length || (length < LONG_LEG_PX && sinceLast < ARROW_SPACING_PX)) continue;
    sinceLast = 0;
    const [x, y] = [(from.x + to.x) / 2, (from.y + to.y) / 2];
    const [dx, dy] = [(reach * (to.x - from.x)) / length, (reach * (to.y - from.y)) / length];
    context.beginPath();
    context.moveTo(x + 1.2 * dx, y + 1.2 * dy);
    context.lineTo(x - dx - dy, y - dy + dx);
    context.lineTo(x - dx / 2, y - dy / 2);
    context.lineTo(x - dx + dy, y - dy - dx);
    context.fill();
  }
}

export function paintLine(
  { context, size, palette, markCount, room },
  { colour, driven = 0, faded, stressed },
  points,
) {
  const width = stressed ? 5 : markCount > 4000 ? 1 : markCount > 400 ? 1.6 : 2.5;
  const ahead = visibleSegments(points.slice(driven), size);
  // Among thousands of stops a caption hides some route wherever it goes.
  if (!faded && width > 1) room.addRoute(ahead);
  context.save();
  context.globalAlpha = faded ? 0.2 : 1;
  // Round corners do not show on a hairline, and take most of the time to paint.
  if (width === 1) Object.assign(context, { lineCap: "butt", lineJoin: "bevel" });
  context.setLineDash([1, 6]);
  stroke(context, visibleSegments(points.slice(0, driven + 1), size), palette("muted"), width);
  context.setLineDash([]);
  if (width > 2) stroke(context, ahead, palette("ground"), width + 3);
  stroke(context, ahead, palette(colour), width);
  if (!faded && width > 1) paintArrows(context, ahead, palette(colour), 2.2 * width);
  context.restore();
}
