import { AppSetup, platforms } from './app';

/** Every way to serve HTTP, as the set-up of an app. */
export const httpServers: [name: string, (setup: AppSetup) => AppSetup][] = platforms.map(
  (platform) => [platform, (setup) => ({ ...setup, platform })],
);
