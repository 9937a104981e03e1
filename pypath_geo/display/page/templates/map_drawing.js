// Unpacking what packing.py packed, and drawing it.

const NO_VALUE = -32768, UNCLEAR = -32767;

async function unpack(text, rowLength) {
  const zipped = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([zipped]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const rows = new Int16Array(bytes.length / 2);
  for (let i = 0, step = 0; i < rows.length; i++) {
    const unsigned = bytes[i] | (bytes[i + rows.length] << 8);
    step = ((unsigned >> 1) ^ -(unsigned & 1)) + (i % rowLength ? step : 0);
    rows[i] = step + (i < rowLength ? 0 : rows[i - rowLength]);
  }
  return rows;
}

function valueOf(code, least) {
  if (code === NO_VALUE) return NaN;
  if (code === UNCLEAR) return null;
  const decade = Math.max(0, Math.floor((Math.abs(code) - 100) / 900));
  return Math.sign(code) * (Math.abs(code) - 900 * decade) * 10 ** (decade + least);
}

function figure(value) {
  if (Number.isNaN(value)) return "no value";
  const tiny = value !== 0 && Math.abs(value) < 1e-4;
  const text = tiny ? value.toExponential(2) : value.toLocaleString("en", { maximumSignificantDigits: 3 });
  return text.replace(/^-/, "−");
}

async function shapesOf({ xy, sizes, counts }) {
  const points = await unpack(xy, 2);
  let at = 0, ring = 0;
  return counts.map((count) => {
    const path = new Path2D(), box = [Infinity, Infinity, -Infinity, -Infinity];
    for (const size of sizes.slice(ring, (ring += count))) {
      for (let i = 0; i < size; i++) {
        const x = points[at++], y = points[at++];
        if (i) path.lineTo(x, y);
        else path.moveTo(x, y);
        box.splice(0, 4, Math.min(box[0], x), Math.min(box[1], y), Math.max(box[2], x), Math.max(box[3], y));
      }
      path.closePath();
    }
    return { path, box };
  });
}

// The part of the map that all panels show.
class View {
  constructor(size) {
    this.size = size;
    this.zoom = 1;
    this.centre = [size[0] / 2, size[1] / 2];
    this.aspect = Math.min(Math.max(size[0] / size[1], 0.8), 2.2);
  }

  // Map units to a canvas of this width, in CSS pixels.
  matrix(width) {
    const height = width / this.aspect;
    const scale = 0.94 * this.zoom * Math.min(width / this.size[0], height / this.size[1]);
    return new DOMMatrix([scale, 0, 0, scale, width / 2 - scale * this.centre[0], height / 2 - scale * this.centre[1]]);
  }

  moveTo(centre, zoom = this.zoom) {
    this.zoom = Math.min(Math.max(zoom, 1), 32);
    this.centre = centre.map((value, axis) => {
      const margin = this.size[axis] / 2 / this.zoom;
      return Math.min(Math.max(value, margin), this.size[axis] - margin);
    });
  }
}

function drawMap(canvas, view, cells, colourOf, closures, kmPerUnit) {
  const width = canvas.clientWidth || 300, height = width / view.aspect;
  const sharpness = Math.max(2, devicePixelRatio); // enough for print
  canvas.width = Math.round(width * sharpness);
  canvas.height = Math.round(height * sharpness);
  const pen = canvas.getContext("2d"), matrix = view.matrix(width), pixel = 1 / matrix.a;
  const low = matrix.inverse().transformPoint({ x: 0, y: 0 });
  const high = matrix.inverse().transformPoint({ x: width, y: height });
  const hidden = ({ box }) => box[2] < low.x || box[0] > high.x || box[3] < low.y || box[1] > high.y;
  pen.setTransform(new DOMMatrix().scale(sharpness).multiply(matrix));
  pen.lineJoin = "bevel";

  pen.lineWidth = (1.4 / sharpness) * pixel; // an outline of the same colour hides the seams
  cells.forEach((cell, index) => {
    if (hidden(cell)) return;
    pen.fillStyle = pen.strokeStyle = colourOf(index);
    pen.fill(cell.path);
    pen.stroke(cell.path);
  });

  // The shadow of all the cells, put behind them, is the coastline.
  pen.save();
  pen.resetTransform();
  Object.assign(pen, { globalCompositeOperation: "destination-over", shadowColor: "#3c4854", shadowBlur: 1.5 * sharpness });
  pen.drawImage(canvas, 0, 0);
  pen.restore();

  const strokes = [
    [closures.common, "#fff9", 2.4], [closures.common, "#6f6f6f", 1.1], [closures.own, "#fff", 3.6], [closures.own, "#e66101", 2.2],
  ];
  for (const [outlines, colour, thickness] of strokes) {
    pen.strokeStyle = colour;
    pen.lineWidth = thickness * pixel * Math.min(1, width / 450);
    for (const outline of outlines) pen.stroke(outline.path);
  }

  const most = (width / 5) * pixel * kmPerUnit, power = 10 ** Math.floor(Math.log10(most));
  const km = power * [5, 2, 1].find((factor) => factor * power <= most), length = km / kmPerUnit / pixel;
  pen.setTransform(new DOMMatrix().scale(sharpness));
  pen.fillStyle = "#e6e1d5cc";
  pen.fillRect(width - Math.max(length, 44) - 16, height - 29, width, 29);
  pen.fillStyle = "#5a6876";
  pen.font = "11px sans-serif";
  pen.textAlign = "right";
  pen.fillRect(width - 10 - length, height - 11, length, 2);
  pen.fillText(`${figure(km)} km`, width - 10, height - 16);
}

const probe = document.createElement("canvas").getContext("2d");

function cellAt(cells, { x, y }) {
  return cells.findIndex(
    ({ box, path }) => x >= box[0] && x <= box[2] && y >= box[1] && y <= box[3] && probe.isPointInPath(path, x, y),
  );
}
