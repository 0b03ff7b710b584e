// CommonJS in both builds: `require` is the one way to load an optional package synchronously.

/** The error for a feature whose optional package is not installed. */
function missingPeer(name: string, feature: string, cause: unknown): Error {
  return new Error(`${feature} needs the package "${name}". Install it: npm install ${name}`, {
    cause,
  });
}

/** Finds a file of an optional package, or fails with the command that installs it. */
function resolvePeer(name: string, feature: string, file = ''): string {
  try {
    return require.resolve(name + file);
  } catch (cause) {
    throw missingPeer(name, feature, cause);
  }
}

/** Loads an optional package, or fails with the command that installs it. */
function loadPeer(name: string, feature: string, file = ''): unknown {
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  return require(resolvePeer(name, feature, file));
}

export = { resolvePeer, loadPeer };
