import { nameKey } from '../server/reading/names.js';
import { Comparison } from './compare/comparison.js';
import { SchemaGraph } from './compare/graph.js';
import type { OpenRpcDocument, OpenRpcMethod } from './openrpc-types.js';

/** Each change from one document to the next that would break a caller of the first. */
export function breakingChanges(before: OpenRpcDocument, after: OpenRpcDocument): string[] {
  const namesOf = (method: OpenRpcMethod): string[] => [
    method.name,
    ...(method['x-aliases'] ?? []),
  ];
  const successors = new Map(
    after.methods.flatMap((method) =>
      namesOf(method).map((name) => [nameKey(name, '/'), method] as const),
    ),
  );
  const graph = new SchemaGraph(
    [before, after].map((document) => ({ document, schemas: document.methods.flatMap(schemasOf) })),
  );
  const inParams = new Comparison(graph, 'params');
  const inResults = new Comparison(graph, 'result');

  return before.methods.flatMap((old) => {
    const compared = new Set<OpenRpcMethod>();
    return namesOf(old).flatMap((name) => {
      const now = successors.get(nameKey(name, '/'));
      if (!now) return [`${name}: the method is gone`];
      if (compared.has(now)) return [];
      compared.add(now);
      const changes = [...paramChanges(old, now, inParams), ...outcomeChanges(old, now, inResults)];
      return [...changes, ...securityChanges(old, now)].map((change) => `${name}: ${change}`);
    });
  });
}

function schemasOf(method: OpenRpcMethod): unknown[] {
  return [
    ...method.params.map((param) => param.schema),
    method['x-params'],
    method.result?.schema,
    method['x-event'],
  ];
}

function paramChanges(old: OpenRpcMethod, now: OpenRpcMethod, comparison: Comparison): string[] {
  const { paramStructure: was = 'either' } = old;
  const { paramStructure: is = 'either' } = now;
  const changes =
    is !== 'either' && is !== was ? [`params must now go ${is.replace('-', ' ')}`] : [];
  // Where callers went by position alone, a name is free to change.
  const successor = (name: string, index: number): number =>
    was === 'by-position' && !now.params.some((param) => param.name === name) && now.params[index]
      ? index
      : now.params.findIndex((param) => param.name === name);
  const matched = old.params.map((param, index) => {
    const position = successor(param.name, index);
    const next = now.params[position];
    const at = `the param ${param.name}`;
    if (!next) return void (now['x-params'] || changes.push(`${at} is gone`));
    if (position !== index && was !== 'by-name')
      changes.push(`${at} has moved from position ${index + 1} to ${position + 1}`);
    if (next.required && !param.required) changes.push(`${at} is now required`);
    if (Boolean(param['x-rest']) && !next['x-rest'])
      changes.push(`${at} no longer takes the remaining positions`);
    changes.push(...comparison.misfits(param.schema, next.schema, at));
    return next;
  });
  for (const param of now.params)
    if (param.required && !matched.includes(param))
      changes.push(`the new param ${param.name} is required`);
  if (old['x-params'])
    changes.push(
      ...comparison.misfits(old['x-params'], now['x-params'] ?? false, 'the params object'),
    );
  return changes;
}

function securityChanges(old: OpenRpcMethod, { 'x-security': needed }: OpenRpcMethod): string[] {
  if (!needed) return [];
  if (!old['x-security']) return ['it now needs credentials'];
  return old['x-security']
    .filter((held) => !needed.some((set) => set.every((scheme) => held.includes(scheme))))
    .map((held) => `the credentials ${held.join(' and ')} are no longer enough`);
}

function outcomeChanges(old: OpenRpcMethod, now: OpenRpcMethod, comparison: Comparison): string[] {
  if (!old['x-event'] !== !now['x-event'])
    return [`it is ${now['x-event'] ? 'now' : 'no longer'} a subscription`];
  if (old.result && !now.result) return ['it no longer has a result'];
  return [
    ...comparison.misfits(now.result?.schema, old.result?.schema, 'the result'),
    ...comparison.misfits(now['x-event'], old['x-event'], 'the event'),
  ];
}
