import { ConfigDocument } from '@postern/shared/config-document';
import { type Finding, findingFrom, orAllWell, problem, warning } from '@postern/shared/findings';
import { stringifyJson } from '@postern/shared/json';
import { plural } from '@postern/shared/text';
import { type Config, configFrom } from '../../config/config.ts';
import type { Parts } from '../parts.ts';

const DEFAULT_ADDRESSES = { tcp: '127.0.0.1:7406', http: '127.0.0.1:7407' };
const LOOPBACK = /^(http:\/\/)?(127\.|localhost:|\[::1\])/;
/** Other checks say more of these. */
const COVERED_TOPICS = /^(store|tcp|http)$/;

/** Of the file as it is now, which may not be what runs. */
export function checkConfig({ config }: Parts): Finding[] {
  try {
    const onDisk = configFrom(ConfigDocument.read(config.path));
    const findings = [
      ...onDisk.errors.map((error) => findingFrom('config', error)),
      ...onDisk.warnings.map((error) => findingFrom('config', error, 'warning')),
    ];
    if (settingsOf(onDisk) !== settingsOf(config.current)) {
      findings.push(warning('config', `${config.path} has changed since the daemon read it`, 'posternd reload'));
    }
    return orAllWell(findings, 'config', `${config.path} has ${plural(onDisk.servers.size, 'server')}`);
  } catch (error) {
    return [findingFrom('config', error)];
  }
}

function settingsOf({ servers, errors: _errors, warnings: _warnings, ...rest }: Config): string {
  return stringifyJson([rest, [...servers.values()].map(({ name, settings }) => [name, settings])]);
}

/** A locked keyring reads as empty, so only a write shows that the store works. */
export async function checkKeychain({ secrets }: Parts): Promise<Finding[]> {
  try {
    await secrets.saveRecord('doctor', {});
    await secrets.saveRecord('doctor', undefined);
  } catch (error) {
    return [findingFrom('keychain', error)];
  }
  const isChosen = secrets.vault.kind === 'keychain' || process.env.POSTERN_SECRETS === 'file';
  const fix = 'with a keychain running: postern secret move keychain; or accept it with POSTERN_SECRETS=file';
  const findings = isChosen ? [] : [warning('keychain', 'secrets are in a private file, not in a keychain', fix)];
  return orAllWell(
    findings,
    'keychain',
    `the ${secrets.vault.kind} holds ${plural(secrets.names().length, 'secret')}, and takes writes`,
  );
}

export function checkPorts({ config, addresses }: Parts): Finding[] {
  const findings = (['tcp', 'http'] as const).flatMap((door): Finding[] => {
    const wanted = config.current.listen?.[door] ?? DEFAULT_ADDRESSES[door];
    const actual = addresses[door];
    const port = /\d+$/.exec(String(wanted))?.[0];
    const fix = `free that port, or choose another as "listen": { "${door}": … } in the config; then: posternd restart`;
    if (wanted === false) return [];
    if (!actual) return [problem('ports', `the ${door} door could not open at ${wanted}`, fix)];
    if (port !== '0' && !actual.endsWith(`:${port}`)) {
      return [warning('ports', `the ${door} door is at ${actual}, because ${wanted} was taken`, fix)];
    }
    if (!actual.startsWith('http://') || LOOPBACK.test(actual)) return [];
    const message = `the http door at ${actual} takes keys from the network without TLS`;
    return [warning('ports', message, 'listen on 127.0.0.1 behind a TLS proxy, or use the tcp door')];
  });
  const open = [addresses.tcp && `tcp://${addresses.tcp}`, addresses.http].filter(Boolean);
  return orAllWell(
    findings,
    'ports',
    open.length > 0 ? `listening at ${open.join(' and ')}` : 'only the socket is open',
  );
}

export function checkNotices({ notices }: Parts): Finding[] {
  const others = notices.entries().filter(([topic]) => !COVERED_TOPICS.test(topic));
  return others.map(([, text]) => warning('daemon', text, 'see the log: posternd logs'));
}
