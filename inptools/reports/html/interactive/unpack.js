// The reverse of the packing in map_data.py.

async function unpackBytes(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

async function unpackText(base64) {
  return new TextDecoder().decode(await unpackBytes(base64));
}

async function unpackNumbers({ rows, columns, decimals, missing, bytes }) {
  const planes = await unpackBytes(bytes);
  const count = rows * columns;
  const values = new Float64Array(count);
  const last = new Float64Array(columns);
  const scale = 10 ** decimals;
  for (let i = 0; i < count; i++) {
    let unsigned = 0;
    for (let at = planes.length - count + i; at >= 0; at -= count) unsigned = unsigned * 256 + planes[at];
    const whole = (last[i % columns] += planes[i] & 1 ? -(unsigned + 1) / 2 : unsigned / 2);
    values[i] = whole === missing ? NaN : whole / scale;
  }
  return values;
}
