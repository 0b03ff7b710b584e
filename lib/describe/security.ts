import type { RpcMiddleware } from '../server/seams/middleware.js';
import type { Settings } from '../server/settings.js';

type Demanding = Pick<RpcMiddleware, 'securityOf'>;

/** An endpoint's middleware, as far as it can be asked for its security schemes. */
export function demandingMiddleware(settings: Settings): readonly Demanding[] {
  return (
    settings.middlewareInstances ??
    settings.middleware.map((listed) => {
      const { prototype, name } = listed as { prototype?: Demanding; name: string };
      return prototype?.securityOf ? withoutInstance(prototype, name) : (listed as Demanding);
    })
  );
}

/** Asks a class that was never constructed. Reading a field throws, where `undefined` would mislead. */
function withoutInstance(prototype: Demanding, name: string): Demanding {
  const standIn = new Proxy(Object.create(prototype) as Demanding, {
    get(target, key, receiver): unknown {
      if (key in target) return Reflect.get(target, key, receiver);
      throw new Error(`It reads this.${String(key)}.`);
    },
  });
  let hasWarned = false;
  return {
    securityOf(covers) {
      try {
        return standIn.securityOf?.(covers);
      } catch (error) {
        if (!hasWarned) {
          process.emitWarning(
            `${name}.securityOf needs the running app, so the document lacks its schemes. Use --url. ${(error as Error).message}`,
          );
        }
        hasWarned = true;
        return undefined;
      }
    },
  };
}
