import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import peer from '../../support/peer.cjs';
import { escapeHtml } from '../formats/escape.js';
import type { DocsOptions } from '../options.js';

/** One viewer: its package, the files of it that are served, and the page's body. */
interface Viewer {
  name: string;
  files: Record<string, string>;
  body(assets: string): string;
}

const VIEWERS: Record<Exclude<DocsOptions['ui'], false | undefined>, Viewer> = {
  swagger: {
    name: 'swagger-ui-dist',
    files: { 'ui.js': 'swagger-ui-bundle.js', 'ui.css': 'swagger-ui.css' },
    body: (at) =>
      `<link rel="stylesheet" href="${at}/ui.css"><div id="ui" data-url="${at}/document.json"></div><script src="${at}/ui.js"></script><script src="${at}/start.js"></script>`,
  },
  rapidoc: {
    name: 'rapidoc',
    files: { 'ui.js': 'dist/rapidoc-min.js' },
    body: (at) =>
      `<rapi-doc spec-url="${at}/document.json" load-fonts="false" show-header="false" render-style="view" default-schema-tab="example"></rapi-doc><script type="module" src="${at}/ui.js"></script>`,
  },
  redoc: {
    name: 'redoc',
    files: { 'ui.js': 'bundles/redoc.standalone.js' },
    body: (at) =>
      `<redoc spec-url="${at}/document.json"></redoc><script src="${at}/ui.js"></script>`,
  },
};

// A file, since the policy allows no inline script. Without a null validator, it would call swagger.io.
const START_SWAGGER = `const domNode = document.getElementById('ui');
SwaggerUIBundle({ domNode, url: domNode.dataset.url, validatorUrl: null, deepLinking: true });
`;

/** It replaces helmet's, and lets nothing load from another host. */
export const PAGE_POLICY =
  "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; worker-src blob:; frame-ancestors 'self'; base-uri 'none'";

/** The page and the files of one viewer, from its installed package. */
export class Page {
  readonly #viewer: Viewer;
  readonly #files = new Map<string, Promise<Buffer>>();

  constructor(ui: keyof typeof VIEWERS) {
    this.#viewer = VIEWERS[ui];
  }

  /** The folder of the viewer. Throws, with the install command, if it is missing. */
  locate(): string {
    return peer.peerFolder(this.#viewer.name, 'The docs page');
  }

  html(title: string, assets: string): string {
    const head = `<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width"><link rel="icon" href="data:,">`;
    return `${head}<title>${escapeHtml(title)}</title><body style="margin:0">${this.#viewer.body(escapeHtml(assets))}</body></html>`;
  }

  /** One of the viewer's listed files; no other is ever read. */
  file(name: string): Promise<Buffer | string> | undefined {
    if (name === 'start.js') return Promise.resolve(START_SWAGGER);
    if (!Object.hasOwn(this.#viewer.files, name)) return undefined;
    if (!this.#files.has(name))
      this.#files.set(name, readFile(join(this.locate(), String(this.#viewer.files[name]))));
    return this.#files.get(name);
  }
}
