// A screen from `tmux capture-pane -e` as an SVG picture.
import { graphemesOf, widthOf } from '../../dist/src/text/width.js';

const [CELL, ROW, MARGIN] = [8.4, 18, 12];

/** The numbers are SGR's colours. */
const THEME = { paper: '#1b1e26', ink: '#d9dee8', 31: '#f2777a', 32: '#8fd18a', 33: '#f0c674', 36: '#62c7d6' };
const SGR = {
  0: { colour: 0, bold: false, dim: false, underline: false, inverse: false },
  1: { bold: true },
  2: { dim: true },
  4: { underline: true },
  7: { inverse: true },
  22: { bold: false, dim: false },
  24: { underline: false },
  27: { inverse: false },
  39: { colour: 0 },
};

/** Fonts leave gaps between these, so they are drawn: each as the arms that it has. */
const LIGHT = { '─': 'lr', '│': 'ud', '╭': 'rd', '╮': 'ld', '╰': 'ru', '╯': 'lu' };
const HEAVY = { '━': 'lr', '┃': 'ud', '┏': 'rd', '┓': 'ld', '┗': 'ru', '┛': 'lu' };
const BARS = '▁▂▃▄▅▆▇█';

const round = (number) => Math.round(number * 10) / 10;
const escapeXml = (text) => text.replace(/[&<>]/g, (char) => `&#${char.charCodeAt(0)};`);

/** Stretches of one style, where a drawn character stands only with its like. */
function runsOf(screen) {
  const runs = [];
  let style = SGR[0];
  for (const [row, line] of screen.split('\n').entries()) {
    let column = 0;
    for (const [index, part] of line.split(/\x1b\[([\d;]*)m/).entries()) {
      if (index % 2 === 1) {
        for (const code of part.split(';').map(Number))
          style = { ...style, ...(SGR[code] ?? (code < 38 && { colour: code })) };
        continue;
      }
      for (const char of graphemesOf(part)) {
        const shape = LIGHT[char] || HEAVY[char] || BARS.includes(char) || widthOf(char) > 1 ? char : 'text';
        const last = runs.at(-1);
        const continues =
          last?.row === row && last.style === style && last.shape === shape && !/[╭╮╰╯┏┓┗┛│┃]/.test(char);
        if (continues) Object.assign(last, { text: last.text + char, width: last.width + widthOf(char) });
        else runs.push({ row, column, style, shape, text: char, width: widthOf(char) });
        column += widthOf(char);
      }
    }
  }
  return runs;
}

function draw({ row, column, style, shape, text, width }) {
  const [x, y, span] = [round(MARGIN + column * CELL), MARGIN + row * ROW, round(width * CELL)];
  const colour = THEME[style.colour] ?? THEME.ink;
  const faint = style.dim ? ' opacity=".55"' : '';
  const block = (height) =>
    `<rect x="${x}" y="${round(y + ROW - height)}" width="${span}" height="${round(height)}" fill="${colour}"/>`;
  const [ground, ink] = style.inverse ? [block(ROW), THEME.paper] : ['', colour];
  const arms = LIGHT[shape] ?? HEAVY[shape];
  if (arms) {
    const ends = {
      l: `${x} ${y + ROW / 2}`,
      r: `${round(x + span)} ${y + ROW / 2}`,
      u: `${round(x + CELL / 2)} ${y}`,
      d: `${round(x + CELL / 2)} ${y + ROW}`,
    };
    const path = `M${ends[arms[0]]}${HEAVY[shape] ? 'L' : 'Q'}${round(x + CELL / 2)} ${y + ROW / 2} ${ends[arms[1]]}`;
    return `${ground}<path d="${path}" fill="none" stroke="${ink}"${HEAVY[shape] ? ' stroke-width="2"' : ''}${faint}/>`;
  }
  if (BARS.includes(shape)) return block(((BARS.indexOf(shape) + 1) / BARS.length) * (ROW - 1));
  const looks = `${style.bold ? ' font-weight="bold"' : ''}${style.underline ? ' text-decoration="underline"' : ''}${faint}`;
  const words = [...text.matchAll(/\S+( \S+)*/g)].map(({ 0: word, index }) => {
    const place = `x="${round(x + index * CELL)}" y="${y + 13.5}" textLength="${round(widthOf(word) * CELL)}"`;
    return `<text ${place} fill="${ink}"${looks}>${escapeXml(word)}</text>`;
  });
  return ground + words.join('');
}

export function toSvg(screen, { columns, rows }) {
  const [width, height] = [round(columns * CELL + MARGIN * 2), rows * ROW + MARGIN * 2];
  const font = 'font-family="DejaVu Sans Mono, Menlo, Consolas, monospace" font-size="14"';
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" width="${width}" height="${height}" ${font}>`,
    `<rect width="100%" height="100%" rx="8" fill="${THEME.paper}"/>`,
    runsOf(screen)
      .map((run) => draw(run))
      .join(''),
    '</svg>\n',
  ].join('\n');
}
