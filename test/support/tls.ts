import { generate } from 'selfsigned';

/** A fresh certificate for 127.0.0.1, which is its own authority. */
export function certificate() {
  const altNames = [{ type: 7, ip: '127.0.0.1' }];
  const pems = generate([{ name: 'commonName', value: 'test' }], {
    keySize: 2048,
    algorithm: 'sha256',
    extensions: [{ name: 'subjectAltName', altNames }],
  });
  return { key: pems.private, cert: pems.cert };
}
