import 'reflect-metadata';
import { webcrypto } from 'node:crypto';
import { X509CertificateGenerator } from '@peculiar/x509';
import type { Identity } from '../secrets/identity.ts';

const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };

/** A self-signed certificate, in PEM. Clients trust the public key in it, so its name and dates carry no meaning. */
export async function certificateFor({ privateKey, publicKey, fingerprint }: Identity): Promise<string> {
  const { subtle } = webcrypto;
  const [pkcs8, spki] = [
    privateKey.export({ type: 'pkcs8', format: 'der' }),
    publicKey.export({ type: 'spki', format: 'der' }),
  ];
  const certificate = await X509CertificateGenerator.createSelfSigned({
    name: `CN=Postern ${fingerprint}`,
    notBefore: new Date(0),
    // RFC 5280's value for "does not expire".
    notAfter: new Date('9999-12-31T23:59:59Z'),
    signingAlgorithm: ALGORITHM,
    keys: {
      privateKey: await subtle.importKey('pkcs8', pkcs8, ALGORITHM, false, ['sign']),
      publicKey: await subtle.importKey('spki', spki, ALGORITHM, true, ['verify']),
    },
  });
  return certificate.toString('pem');
}
