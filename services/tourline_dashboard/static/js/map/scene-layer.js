// A Leaflet layer that paints a whole scene on one canvas. An element for each stop would not carry 10,000 of them.
//
// A scene is `{lines, marks}`, placed by `[lat, lon]` or `[y, x]`:
//   line: {path, colour, driven, faded, vehicle}, where `driven` counts the segments already behind the vehicle
//   mark: {at, key, kind, label, caption, colour, faded}, where `kind` is one of MARK_KINDS in marks.js

import { paintGrid, paintLine } from "./lines.js";
import { paintMarks } from "./marks.js";
import { readPalette } from "./palette.js";
import { Room } from "./room.js";

// The share of the view that is also painted on each side, so that a drag uncovers no blank.
const MARGIN = 0.3;
const MOST_LATITUDE = 85.0511287798;
const REACH_PX = 16;
const LINE_REACH_PX = 28;

// What Leaflet's `project(at, 0)` gives, without the four objects that it makes for each point.
const flat = (at) => ({ x: at[1], y: -at[0] });
function mercator(at) {
  const lat = Math.max(-MOST_LATITUDE, Math.min(at[0], MOST_LATITUDE));
  return {
    x: (256 * at[1]) / 360 + 128,
    y: 128 - (128 / Math.PI) * Math.atanh(Math.sin((lat * Math.PI) / 180)),
  };
}

export class SceneLayer extends L.Layer {
  #canvas = Object.assign(document.createElement("canvas"), { className: "scene leaflet-zoom-animated" });
  #lines = [];
  #marks = [];
  #painted = { marks: [] };
  #gridStep;
  #stressed = null;
  #hasScene = false;

  /** `gridStep()` gives the spacing of the background grid in pixels, or null for none. */
  constructor(gridStep) {
    super();
    this.#gridStep = gridStep;
  }

  onAdd(map) {
    this.map = map;
    this.getPane().append(this.#canvas);
  }

  getEvents() {
    return {
      moveend: this.paint,
      zoomanim: ({ center, zoom }) => this.#stretch(center, zoom),
      zoom: () => this.#stretch(this.map.getCenter(), this.map.getZoom()),
    };
  }

  setScene({ lines, marks }) {
    // Projected once at zoom 0, every later zoom is one multiplication.
    this.#hasScene = true;
    const { crs } = this.map.options;
    const project = crs === L.CRS.Simple ? flat : mercator;
    this.#lines = lines.map((line) => ({ ...line, points: line.path.map(project) }));
    this.#marks = marks.map((mark) => ({ mark, point: project(mark.at) }));
  }

  /** The mark nearest to a point of the container, if one is within reach; of two alike, the one on top. */
  markAt(containerPoint) {
    const { marks, corner } = this.#painted;
    if (!marks.length) return null;
    const { x, y } = this.map.containerPointToLayerPoint(containerPoint).subtract(corner);
    let nearest = null;
    let least = REACH_PX;
    for (const spot of marks) {
      const distance = Math.hypot(spot.x - x, spot.y - y) - (spot.full ? 4 : 0);
      if (distance < least) [nearest, least] = [spot.mark, distance];
    }
    return nearest;
  }

  /** How many marks are painted, a margin around the view included. */
  get markCount() {
    return this.#painted.marks.length;
  }

  /** The vehicle whose line passes nearest to a point of the container, of those that `takes` accepts. */
  vehicleAt(containerPoint, takes) {
    const { map } = this;
    const point = map.project(map.containerPointToLatLng(containerPoint), 0);
    let nearest = null;
    let least = LINE_REACH_PX / map.getZoomScale(map.getZoom(), 0);
    for (const { vehicle, points } of this.#lines.filter((line) => takes(line.vehicle))) {
      for (let at = 1; at < points.length; at++) {
        const distance = L.LineUtil.pointToSegmentDistance(point, points[at - 1], points[at]);
        if (distance < least) [nearest, least] = [vehicle, distance];
      }
    }
    return nearest;
  }

  /** Paint one vehicle's line thick, or none. */
  stress(vehicle) {
    this.#stressed = vehicle;
    this.paint();
  }

  paint() {
    if (!this.#hasScene) return;
    const { map } = this;
    const view = map.getSize();
    const margin = view.multiplyBy(MARGIN).round();
    const size = view.add(margin.multiplyBy(2));
    const corner = map.containerPointToLayerPoint(margin.multiplyBy(-1)).round();
    const origin = corner.add(map.getPixelOrigin());
    const scale = map.getZoomScale(map.getZoom(), 0);
    const toPixel = (point) => ({ x: point.x * scale - origin.x, y: point.y * scale - origin.y });
    const inside = ({ x, y }) => x >= 0 && y >= 0 && x <= size.x && y <= size.y;

    const marks = this.#marks
      .map(({ mark, point }) => ({ mark, x: point.x * scale - origin.x, y: point.y * scale - origin.y }))
      .filter(inside);
    const surface = {
      context: this.#clear(size),
      size,
      margin,
      palette: readPalette(),
      markCount: marks.length,
      room: new Room(size),
    };
    const step = this.#gridStep();
    if (step) paintGrid(surface, origin, step);
    const lines = this.#lines.toSorted((a, b) => Boolean(b.faded) - Boolean(a.faded));
    for (const line of lines)
      paintLine(surface, { ...line, stressed: line.vehicle === this.#stressed }, line.points.map(toPixel));
    paintMarks(surface, marks);

    L.DomUtil.setTransform(this.#canvas, corner, 1);
    this.#painted = { marks, corner, origin, zoom: map.getZoom() };
  }

  #clear(size) {
    const density = Math.min(devicePixelRatio, 2);
    const [width, height] = [size.x, size.y].map((side) => Math.floor(side * density));
    if (width !== this.#canvas.width || height !== this.#canvas.height)
      Object.assign(this.#canvas, { width, height });
    Object.assign(this.#canvas.style, { width: `${size.x}px`, height: `${size.y}px` });
    const context = this.#canvas.getContext("2d");
    context.reset();
    context.scale(density, density);
    return Object.assign(context, { lineCap: "round", lineJoin: "round", textBaseline: "middle" });
  }

  /** During a zoom, stretch the last painting to where it will be. */
  #stretch(center, zoom) {
    const { map } = this;
    if (!this.#painted.origin) return;
    const scale = map.getZoomScale(zoom, this.#painted.zoom);
    const fromCentre = this.#painted.origin.multiplyBy(scale).subtract(map.project(center, zoom));
    const corner = map.containerPointToLayerPoint(fromCentre.add(map.getSize().divideBy(2)));
    L.DomUtil.setTransform(this.#canvas, corner, scale);
  }
}
