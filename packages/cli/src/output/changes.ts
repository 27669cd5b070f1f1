import type { ToolChange } from '@postern/shared/api';
import { stringifyJson } from '@postern/shared/json';
import { visible } from '@postern/shared/text';

/** How a server's tools differ from their trusted definitions, with nothing hidden from the reader. */
export function describeChanges(server: string, changes: ToolChange[]): string[] {
  return changes.flatMap(({ tool, change, withheld, diff }) => {
    const fate = withheld ? `, and withheld from ${withheld === 'all' ? 'everyone' : withheld}` : '';
    const lines = diff.flatMap(({ path, before, after }) =>
      [
        ['-', before],
        ['+', after],
      ].flatMap(([sign, value]) =>
        value === undefined ? [] : [`  ${sign} ${path ? `${path}: ` : ''}${stringifyJson(value)}`],
      ),
    );
    return [`${server}.${tool} is ${change}${fate}`, ...lines].map((line) => visible(line.replace(/[\r\n]/g, ' ')));
  });
}
