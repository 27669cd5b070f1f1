import type { Finding } from './measure.ts';

const [WIDTH, LABEL_WIDTH, BAR_WIDTH, ROW] = [760, 190, 470, 24];
const PANELS = [
  { chart: 'shell', title: 'One warm call from the shell, in ms (less is better)', order: 1, digits: 1 },
  { chart: 'http', title: '32 concurrent HTTP callers, in calls a second (more is better)', order: -1, digits: 0 },
] as const;

function text(x: number, y: number, content: string, attributes = ''): string {
  return `<text x="${x}" y="${y}" ${attributes}>${content.replaceAll('&', '&amp;').replaceAll('<', '&lt;')}</text>`;
}

export function drawChart(findings: Finding[], machine: string): string {
  const shapes: string[] = [];
  let y = 8;
  for (const { chart, title, order, digits } of PANELS) {
    const bars = findings
      .flatMap(({ bar }) => (bar?.chart === chart ? [bar] : []))
      .sort((a, b) => (a.value - b.value) * order);
    const longest = Math.max(...bars.map(({ value }) => value));
    y += ROW;
    shapes.push(text(16, y, title, 'font-weight="bold"'));
    for (const { label, value } of bars) {
      y += ROW;
      const width = Math.max(2, Math.round((value / longest) * BAR_WIDTH));
      shapes.push(
        text(LABEL_WIDTH - 10, y, label, 'text-anchor="end"'),
        `<rect x="${LABEL_WIDTH}" y="${y - 13}" width="${width}" height="17" rx="2" fill="${/^postern/i.test(label) ? '#1f7a5c' : '#b4bac2'}"/>`,
        text(
          LABEL_WIDTH + width + 8,
          y,
          value.toLocaleString('en', { minimumFractionDigits: digits, maximumFractionDigits: digits }),
        ),
      );
    }
    y += ROW / 2;
  }
  shapes.push(
    text(
      16,
      y + ROW,
      `Medians, with Postern's key check and audit log on. ${machine}.`,
      'font-size="11" fill="#59636e"',
    ),
  );
  const size = `width="${WIDTH}" height="${y + ROW + 16}"`;
  const open = `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="system-ui, sans-serif" font-size="13" fill="#1f2328">`;
  return [open, `<rect ${size} rx="6" fill="#fff"/>`, ...shapes, '</svg>\n'].join('\n');
}
