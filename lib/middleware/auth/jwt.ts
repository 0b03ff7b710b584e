import type * as Jose from 'jose';
import { createPublicKey, KeyObject } from 'node:crypto';
import { UnauthorizedError } from '../../protocol/standard-errors.js';
import type { RpcContext } from '../../server/seams/context.js';
import { checkOptions, is, type Rule, type Rules } from '../../support/check-options.js';
import peer from '../../support/peer.cjs';
import { bearer } from './bearer.js';
import { isHeaderName, isRealm } from './challenge.js';
import { noteExpiry } from './expiry.js';
import { withDepth } from './own-user.js';
import type { AuthStrategy } from './strategy.js';

/** Options of `jwt()`. Give one of `secret`, `publicKey` and `jwks`. */
export interface JwtOptions {
  /** For HMAC; at least as long as the algorithm's hash, which is 32 bytes for HS256. */
  secret?: string | Uint8Array;
  /** PEM text or a `KeyObject`. */
  publicKey?: string | KeyObject;
  /** The HTTPS address of a key set, or the set itself. It needs `issuer` and `audience`. */
  jwks?: string | URL | { keys: object[] };
  /** The only ones accepted. Default: `['HS256']` with a secret; required otherwise. */
  algorithms?: readonly string[];
  issuer?: string | readonly string[];
  audience?: string | readonly string[];
  /** How far clocks may differ. Default: 0. */
  leewaySeconds?: number;
  /** Claims that a token must have, such as `exp`. */
  requiredClaims?: readonly string[];
  /** Ends a subscription with -32001 when its token expires, after the leeway. Default: false. */
  expireSubscriptions?: boolean;
  /** Read in place of `Authorization`. It holds the token, with or without `Bearer`. */
  header?: string;
  /** For `WWW-Authenticate`. Default: `JSON-RPC`. */
  realm?: string;
  /** Turns the claims into the user, or into nothing to refuse them. Default: the claims. */
  user?: (claims: Record<string, unknown>, ctx: RpcContext) => unknown;
}

const instanceOf = (type: object, expected: string): Rule => [
  (value) => value instanceof (type as typeof Object),
  expected,
];
const names = is.either(is.text, is.listOf(is.text, 1));

const RULES: Rules<JwtOptions> = {
  secret: is.either(is.text, [(value) => ArrayBuffer.isView(value), 'bytes']),
  publicKey: is.either(is.text, instanceOf(KeyObject, 'a KeyObject')),
  jwks: is.either(is.text, is.object),
  algorithms: is.listOf(is.text, 1),
  issuer: names,
  audience: names,
  leewaySeconds: is.integer(0, 3600),
  requiredClaims: is.listOf(is.text),
  expireSubscriptions: is.boolean,
  header: isHeaderName,
  realm: isRealm,
  user: is.function,
};

/** The algorithms that fit each kind of key. */
const ALGORITHMS: Record<string, RegExp> = {
  secret: /^HS(256|384|512)$/,
  rsa: /^[RP]S(256|384|512)$/,
  prime256v1: /^ES256$/,
  secp384r1: /^ES384$/,
  secp521r1: /^ES512$/,
  ed25519: /^(EdDSA|Ed25519)$/,
  jwks: /^([RPE]S(256|384|512)|EdDSA|Ed25519)$/,
};

// These say that the key set could not be had, not that the token is bad.
const SERVER_FAULTS = ['ERR_JOSE_GENERIC', 'ERR_JWKS_TIMEOUT', 'ERR_JWKS_INVALID'];

/**
 * Knows callers by a JSON Web Token, as a Bearer token or in the envelope's `auth.token`.
 *
 * @example
 * ```ts
 * auth({ strategies: [jwt({ secret: process.env.JWT_SECRET, issuer: 'shop' })] });
 * ```
 */
export function jwt(options: JwtOptions): AuthStrategy {
  checkOptions('jwt()', options, RULES);
  const {
    secret,
    publicKey,
    jwks,
    algorithms = secret ? ['HS256'] : [],
    user = (claims) => claims,
  } = options;
  if ([secret, publicKey, jwks].filter(Boolean).length !== 1) {
    throw new Error(
      'jwt(): give exactly one of "secret", "publicKey" and "jwks". Is its environment variable set?',
    );
  }
  const chooseSource = () => {
    if (secret) return secretKey(secret, algorithms);
    if (publicKey) return ownKey(publicKey, algorithms);
    return keySet(options, algorithms);
  };
  const source = chooseSource();
  const rules = {
    algorithms,
    issuer: options.issuer,
    audience: options.audience,
    clockTolerance: options.leewaySeconds,
    requiredClaims: options.requiredClaims,
  } as Jose.JWTVerifyOptions;
  const { tokenOf, ...described } = bearer(options);
  let jose: typeof Jose;
  let getKey: Jose.JWTVerifyGetKey;

  const verify = (token: string): Promise<Jose.JWTVerifyResult> =>
    jose.jwtVerify(token, getKey, rules).catch(async (thrown: unknown) => {
      if (!(thrown instanceof jose.errors.JWKSMultipleMatchingKeys)) throw thrown;
      // A token without `kid` fits several keys while they are rotated, and jose tries none.
      for await (const key of thrown) {
        try {
          return await jose.jwtVerify(token, key, rules);
        } catch (failure) {
          if (!(failure instanceof jose.errors.JWSSignatureVerificationFailed)) throw failure;
        }
      }
      throw thrown;
    });

  return {
    ...described,
    async setup() {
      peer.resolvePeer('jose', 'jwt()');
      jose = await import('jose');
      if (source instanceof URL) getKey = jose.createRemoteJWKSet(source);
      else
        getKey =
          source instanceof KeyObject || source instanceof Uint8Array
            ? () => source
            : jose.createLocalJWKSet(source);
    },
    async authenticate(ctx) {
      const token = tokenOf(ctx);
      if (!token) return undefined;
      const { payload } = await verify(token).catch((cause: unknown) => {
        // jose throws a TypeError for a key that does not fit the algorithm the token names.
        const isTokenFault =
          cause instanceof jose.errors.JOSEError ? !SERVER_FAULTS.includes(cause.code) : !jwks;
        if (!isTokenFault) throw cause;
        const reason = cause instanceof jose.errors.JWTExpired ? 'tokenExpired' : 'tokenInvalid';
        throw new UnauthorizedError('Unauthorized', { reason }, { cause });
      });
      // jose compares whole seconds, so this is the moment from which it refuses the token.
      if (options.expireSubscriptions && payload.exp !== undefined)
        noteExpiry(ctx, Math.ceil(payload.exp + (options.leewaySeconds ?? 0)) * 1000);
      // The calls of a batch share the claims.
      return withDepth(await user(payload, ctx), 'data');
    },
  };
}

function checkAlgorithms(algorithms: readonly string[], kind = ''): void {
  if (algorithms.length === 0)
    throw new Error(`jwt(): pin the accepted "algorithms", such as ['RS256'].`);
  const unfit = algorithms.find((algorithm) => !ALGORITHMS[kind]?.test(algorithm));
  if (unfit) throw new Error(`jwt(): the algorithm "${unfit}" does not fit this key (${kind}).`);
}

function secretKey(secret: string | Uint8Array, algorithms: readonly string[]): Uint8Array {
  checkAlgorithms(algorithms, 'secret');
  const bytes = Uint8Array.from(Buffer.from(secret));
  // RFC 7518, section 3.2.
  const needed = Math.max(...algorithms.map((algorithm) => Number(algorithm.slice(2)) / 8));
  if (bytes.length < needed)
    throw new Error(
      `jwt(): the secret is too weak: it has ${bytes.length} bytes, and needs ${needed}.`,
    );
  if (Buffer.from(bytes).includes('-----BEGIN'))
    throw new Error('jwt(): the secret is a PEM key. Give it as "publicKey".');
  return bytes;
}

function ownKey(given: string | KeyObject, algorithms: readonly string[]): KeyObject {
  let key: KeyObject;
  try {
    key = given instanceof KeyObject && given.type === 'public' ? given : createPublicKey(given);
  } catch (cause) {
    throw new Error('jwt(): "publicKey" is no public key in PEM format.', { cause });
  }
  checkAlgorithms(algorithms, key.asymmetricKeyDetails?.namedCurve ?? key.asymmetricKeyType);
  if ((key.asymmetricKeyDetails?.modulusLength ?? 2048) < 2048)
    throw new Error('jwt(): the RSA key is too weak: it needs 2048 bits.');
  return key;
}

function keySet(
  { jwks, issuer, audience }: JwtOptions,
  algorithms: readonly string[],
): URL | Jose.JSONWebKeySet {
  checkAlgorithms(algorithms, 'jwks');
  if (!issuer || !audience) {
    throw new Error(
      `jwt(): "jwks" needs "issuer" and "audience", or the provider's tokens for other apps would pass.`,
    );
  }
  if (typeof jwks === 'object' && 'keys' in jwks) return jwks;
  const url = URL.canParse(String(jwks)) ? new URL(String(jwks)) : undefined;
  const isLoopback =
    url?.protocol === 'http:' && ['localhost', '127.0.0.1', '[::1]'].includes(url.hostname);
  if (url && (url.protocol === 'https:' || isLoopback)) return url;
  throw new Error('jwt(): "jwks" must be an https address, or a key set.');
}
