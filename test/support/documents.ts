import { constants, deflateRawSync } from 'node:zlib';
import { strToU8, zipSync } from 'fflate';

/** A PDF with one line of text on each page. */
export function pdf(...pages) {
  return pdfOf(pages.map((text) => ({ stream: `BT /F1 12 Tf 72 720 Td (${text}) Tj ET` })));
}

/** A PDF of a few megabytes whose one page unpacks to 4 GiB. */
export function pdfBomb() {
  const block = deflateRawSync(Buffer.alloc(16 * 2 ** 20, ' '), { finishFlush: constants.Z_FULL_FLUSH });
  const stream = `\x78\x9c${block.toString('latin1').repeat(256)}\x03\x00`;
  return Buffer.from(pdfOf([{ stream, filter: '/Filter /FlateDecode' }]), 'latin1');
}

function pdfOf(pages) {
  const pageIds = pages.map((_text, index) => 4 + 2 * index);
  const objects = [
    '<< /Type /Catalog /Pages 2 0 R >>',
    `<< /Type /Pages /Count ${pages.length} /Kids [${pageIds.map((id) => `${id} 0 R`).join(' ')}] >>`,
    '<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica >>',
    ...pages.flatMap(({ stream, filter = '' }, index) => [
      `<< /Type /Page /Parent 2 0 R /MediaBox [0 0 612 792] /Resources << /Font << /F1 3 0 R >> >> /Contents ${pageIds[index] + 1} 0 R >>`,
      `<< /Length ${stream.length} ${filter} >>\nstream\n${stream}\nendstream`,
    ]),
  ];
  let file = '%PDF-1.4\n';
  let index = `xref\n0 ${objects.length + 1}\n0000000000 65535 f \n`;
  objects.forEach((object, at) => {
    index += `${String(file.length).padStart(10, '0')} 00000 n \n`;
    file += `${at + 1} 0 obj\n${object}\nendobj\n`;
  });
  return `${file}${index}trailer\n<< /Size ${objects.length + 1} /Root 1 0 R >>\nstartxref\n${file.length}\n%%EOF\n`;
}

/** A Word document with this XML as its body. */
export function docx(body) {
  const namespace = 'http://schemas.openxmlformats.org/wordprocessingml/2006/main';
  return zipSync({
    'word/document.xml': strToU8(`<w:document xmlns:w="${namespace}"><w:body>${body}</w:body></w:document>`),
  });
}
