// CommonJS in both builds: `require` is the one way to load an optional package synchronously.

/* eslint-disable @typescript-eslint/no-require-imports */
import fs = require('node:fs');
import path = require('node:path');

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
  return require(resolvePeer(name, feature, file));
}

/** The folder of an optional package, whatever its `exports` hide. */
function peerFolder(name: string, feature: string): string {
  const folder = require.resolve
    .paths(name)
    ?.map((parent) => path.join(parent, name))
    .find((each) => fs.existsSync(each));
  return folder ?? path.dirname(resolvePeer(name, feature, '/package.json'));
}

export = { peerFolder, resolvePeer, loadPeer };
