import * as scip from 'nestjs-jsonrpc-kit/scip';

const price = { name: 'price', type: { type: 'integer' } };
const callbackUrl = 'https://client.example/hook';
const occurrence = {
  parameters: [{ name: 'price', value: 7 }],
  isoTimestamp: '2024-02-01T09:30:00Z',
};
const call = (method: string, params: unknown) => ({ jsonrpc: '2.0', id: 1, method, params });

const requests = [
  scip.invoke(1, {
    functionIdentifier: 'set',
    inputs: [{ ...price, value: 1 }],
    outputs: [],
    doc: 99,
  }),
  scip.subscribe('a', {
    eventIdentifier: 'Changed',
    parameters: [price],
    callbackUrl,
    filter: 'price > 5',
  }),
  scip.unsubscribe(2),
  scip.query(3, {
    functionIdentifier: 'set',
    parameters: [],
    timeframe: { from: occurrence.isoTimestamp },
  }),
];
const responses = [
  scip.success(1),
  scip.queryResult(3, [occurrence]),
  scip.failure(1, new scip.ScipError('InsufficientFunds')),
  scip.callback(occurrence),
];

it('reads what it builds, and tells requests from responses', () => {
  for (const message of requests) {
    expect(scip.parseRequest(JSON.stringify(message))).toEqual(message);
    expect(() => scip.parseResponse(message)).toThrow('expected a response');
  }
  for (const message of responses) {
    expect(scip.parseResponse(Buffer.from(JSON.stringify(message)))).toEqual(message);
    expect(() => scip.parseRequest(message)).toThrow('expected a request');
  }
  expect(responses[2]).toEqual({
    jsonrpc: '2.0',
    id: 1,
    error: { code: -32102, message: 'InsufficientFunds' },
  });
});

it('accepts the short names, and writes the long ones', () => {
  expect(
    scip.parse(
      call('Subscribe', {
        eventId: 'E',
        params: [],
        callback: callbackUrl,
        corrId: 'c',
        filter: null,
      }),
    ),
  ).toEqual(
    call('Subscribe', {
      eventIdentifier: 'E',
      parameters: [],
      callbackUrl,
      correlationIdentifier: 'c',
    }),
  );
  expect(
    scip.parse(call('Query', { functionId: 'f', params: [], endTime: occurrence.isoTimestamp })),
  ).toHaveProperty('params.timeframe', { to: occurrence.isoTimestamp });
  expect(scip.parse({ jsonrpc: '2.0', method: 'ReceiveResponse', params: occurrence })).toEqual(
    scip.callback(occurrence),
  );
});

it('keeps a 256-bit value exact, and a type as it came', () => {
  const text = JSON.stringify(
    call('Invoke', {
      functionId: 'f',
      inputs: [{ name: 'n', type: '{"type":"integer"}', value: 0 }],
      outputs: [],
    }),
  );
  const { params } = scip.parseRequest(text.replace('"value":0', `"value":${2n ** 255n}`)) as any;
  expect(params.inputs).toEqual([{ name: 'n', type: '{"type":"integer"}', value: 2n ** 255n }]);
});

it.each([
  [
    'Invoke',
    { functionId: 'f', inputs: [{ name: 'n', type: 'uint256' }], outputs: [] },
    'inputs[0].type',
  ],
  ['Invoke', { functionId: 'f', inputs: [] }, 'outputs'],
  ['Invoke', { functionId: 'f', inputs: [], outputs: [], doc: 101 }, 'doc'],
  ['Invoke', { functionId: 'f', inputs: [], outputs: [], gas: 1 }, 'gas'],
  ['Subscribe', { eventId: 'E', params: [], callback: 'file:///x' }, 'callbackUrl'],
  ['Subscribe', { eventId: 'E', functionId: 'f', params: [], callbackUrl }, ''],
  ['Unsubscribe', { eventId: 'E' }, ''],
  ['Query', { eventId: 'E', params: [], timeframe: { to: 'yesterday' } }, 'timeframe.to'],
])('refuses %s with %j', (method, params, path) => {
  expect(() => scip.parse(call(method, params))).toThrow(
    expect.objectContaining({
      code: -32602,
      data: { violations: [expect.objectContaining({ path })] },
    }),
  );
});

it.each([
  ['{', -32700],
  [[], -32600],
  [{ jsonrpc: '2.0', id: 1 }, -32600],
  [call('toString', {}), -32601],
])('refuses %j', (message, code) => {
  expect(() => scip.parse(message)).toThrow(expect.objectContaining({ code }));
});

it.each([['done'], [''], [0], [false], [null], [[1, 2]], [{ hash: '0x1' }], [{ occurrences: 3 }]])(
  'builds and reads the result %j',
  (result) => {
    const message = { jsonrpc: '2.0', id: 1, result };
    expect(scip.success(1, result)).toEqual(message);
    expect(scip.parseResponse(JSON.stringify(message))).toEqual(message);
    expect(scip.parseResponse({ ...message, error: null })).toEqual(message);
  },
);

it('reads a bare list of occurrences as the result of a query', () => {
  const result = [{ params: occurrence.parameters, timestamp: occurrence.isoTimestamp }];
  expect(scip.parseResponse({ jsonrpc: '2.0', id: 3, result })).toEqual(
    scip.queryResult(3, [occurrence]),
  );
});
