import type { DescribedSettings, Secured } from '../server/seams/features.js';

/** An endpoint's middleware, as far as it can be asked for its security schemes. */
export function demandingMiddleware(settings: DescribedSettings): readonly Secured[] {
  return (
    settings.middlewareInstances ??
    settings.middleware.map((listed) => {
      const { prototype, name } = listed as { prototype?: Secured; name: string };
      return prototype?.securityOf ? withoutInstance(prototype, name) : (listed as Secured);
    })
  );
}

/** Asks a class that was never constructed. Reading a field throws, where `undefined` would mislead. */
function withoutInstance(prototype: Secured, name: string): Secured {
  const standIn = new Proxy(Object.create(prototype) as Secured, {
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
