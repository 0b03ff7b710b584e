import { randomBytes, scrypt, timingSafeEqual } from 'node:crypto';

/** A password hash, taken apart. */
export interface PasswordHash {
  /** scrypt's N is 2 to the power of this. */
  cost: number;
  salt: Buffer;
  key: Buffer;
}

const FORMAT = /^\$scrypt\$ln=(1[4-9]|20),r=8,p=1\$([\w+/]{22,})\$([\w+/]{43,})$/;
const COST = 15;

/** Hashes a password for `basic({ users })`, with scrypt and a random salt, in PHC format. */
export async function hashPassword(password: string): Promise<string> {
  if (typeof password !== 'string' || password === '')
    throw new Error('hashPassword(): the password is empty.');
  const salt = randomBytes(16);
  const key = await derive(password, COST, salt, 32);
  return `$scrypt$ln=${COST},r=8,p=1$${salt.toString('base64')}$${key.toString('base64')}`.replace(
    /=+(?=\$|$)/g,
    '',
  );
}

/** Takes a hash apart; `undefined` if it is in another format, or too cheap. */
export function parseHash(text: unknown): PasswordHash | undefined {
  const [, cost, salt, key] = (typeof text === 'string' && FORMAT.exec(text)) || [];
  return salt && key
    ? { cost: Number(cost), salt: Buffer.from(salt, 'base64'), key: Buffer.from(key, 'base64') }
    : undefined;
}

/** Whether the password is the one behind the hash. */
export async function matches(
  password: string,
  { cost, salt, key }: PasswordHash,
): Promise<boolean> {
  return timingSafeEqual(await derive(password, cost, salt, key.length), key);
}

function derive(password: string, cost: number, salt: Buffer, length: number): Promise<Buffer> {
  const options = { N: 2 ** cost, r: 8, p: 1, maxmem: 2 ** (cost + 11) };
  return new Promise((resolve, reject) =>
    scrypt(password.normalize(), salt, length, options, (error, key) =>
      error ? reject(error) : resolve(key),
    ),
  );
}
