const [WIDTH, LEFT, TOP, ROW, PIXELS_PER_UNIT] = [760, 290, 44, 30, 280];
const [MET, MISSED, INK] = ['#2f7d4f', '#c9772b', '#1f2328'];

/** The rows of the page's first table that give a speed and its goal, as multiples of a peer's. */
function comparisons(page) {
  const [table] = /^\|.*(\n\|.*)+/m.exec(page);
  return table
    .split('\n')
    .map((line) => line.split('|').map((cell) => cell.replaceAll('*', '').trim()))
    .map(([, work, ...cells]) => ({ work, speed: Number(cells.at(-3)), goal: Number(cells.at(-2)) }))
    .filter(({ speed, goal }) => speed > 0 && goal > 0);
}

const x = (multiple) => Math.round(LEFT + multiple * PIXELS_PER_UNIT);

function bar({ work, speed, goal }, row) {
  const y = TOP + row * ROW;
  return `
  <text x="${LEFT - 10}" y="${y + 15}" text-anchor="end">${work}</text>
  <rect x="${LEFT}" y="${y}" width="${x(speed) - LEFT}" height="20" fill="${speed >= goal ? MET : MISSED}"/>
  <text x="${LEFT + 6}" y="${y + 15}" fill="#fff">${speed.toFixed(2)}</text>
  <path d="M${x(goal)} ${y - 3}v26" stroke="${INK}" stroke-width="3"/>`;
}

/** Draws docs/performance.md's summary, so that the figures are written in one place. */
export function chartOf(page) {
  const rows = comparisons(page);
  const bottom = TOP + rows.length * ROW;
  const title = "Speed as a multiple of the peer's. A black mark is the goal.";
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${bottom + 24}" font-family="sans-serif" font-size="14" fill="${INK}">
  <title>${title}</title>
  <rect width="100%" height="100%" fill="#fff"/>
  <text x="${LEFT}" y="24">${title}</text>${rows.map(bar).join('')}
  <path d="M${x(1)} ${TOP - 8}V${bottom}" stroke="#8c959f" stroke-dasharray="4"/>
  <text x="${x(1)}" y="${bottom + 14}" text-anchor="middle">the peer</text>
</svg>
`;
}
