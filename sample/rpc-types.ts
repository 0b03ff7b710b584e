// Written by `nest-rpc types`. Do not edit it: run that command again.
import type { RpcTypes } from 'nestjs-jsonrpc-kit'; // prettier-ignore
import { ClockRpc } from './clock/clock.rpc.js'; // prettier-ignore
import { MathRpc, AddDto } from './math/math.rpc.js'; // prettier-ignore
import { OrdersRpc } from './orders/orders.rpc.js'; // prettier-ignore
import { StockRpc } from './orders/stock.rpc.js'; // prettier-ignore
import { CreateOrderDto, CustomerDto, OrderLineDto } from './orders/orders.dto.js'; // prettier-ignore

// prettier-ignore
export const types: RpcTypes = {
  format: 1,
  definitions: {
    Article: {
      type: 'object',
      properties: { sku: { type: 'string' }, priceCents: { type: 'number' } },
      required: ['sku', 'priceCents'],
      description: 'An article that is for sale.',
    },
    Order: {
      type: 'object',
      properties: {
        id: { type: 'string' },
        totalCents: { type: 'number' },
        customer: { 'x-class': 'CustomerDto' },
        lines: { type: 'array', items: { 'x-class': 'OrderLineDto' } },
      },
      required: ['id', 'totalCents', 'customer', 'lines'],
      description: 'An order that was accepted.',
    },
  },
  classes: {
    AddDto: () => AddDto,
    CreateOrderDto: () => CreateOrderDto,
    CustomerDto: () => CustomerDto,
    OrderLineDto: () => OrderLineDto,
  },
  controllers: [
    {
      name: 'ClockRpc',
      type: () => ClockRpc,
      methods: {
        ticks: {
          parameters: [],
          result: { type: 'string', format: 'date-time', 'x-date': true },
        },
      },
    },
    {
      name: 'FeedRpc',
      methods: {
        publish: {
          parameters: [{ name: 'text', schema: { type: 'string' } }],
          result: { type: 'null' },
        },
        follow: { parameters: [{ name: 'ctx' }], result: { type: 'string' } },
      },
    },
    {
      name: 'MathRpc',
      type: () => MathRpc,
      methods: {
        add: {
          parameters: [{ schema: { 'x-class': 'AddDto' }, isObject: true }],
          result: { type: 'number' },
        },
        subtract: {
          parameters: [
            { name: 'minuend', schema: { type: 'number' } },
            { name: 'subtrahend', schema: { type: 'number' } },
          ],
          result: { type: 'number' },
        },
        sum: {
          parameters: [{ name: 'numbers', schema: { type: 'number' }, rest: true }],
          result: { type: 'number' },
        },
      },
    },
    {
      name: 'OrdersRpc',
      type: () => OrdersRpc,
      methods: {
        articles: {
          parameters: [
            {
              name: 'sortBy',
              schema: { type: 'string', enum: ['sku', 'price'] },
              optional: true,
              description: 'The order of the list.',
            },
            {
              name: 'maxCents',
              schema: { type: 'number' },
              optional: true,
              description: 'Leaves out what costs more.',
            },
          ],
          result: { type: 'array', items: { $ref: '#/definitions/Article' } },
          description: 'Lists what can be ordered.',
        },
        create: {
          parameters: [
            {
              name: 'order',
              schema: { 'x-class': 'CreateOrderDto' },
              isObject: true,
            },
          ],
          result: { $ref: '#/definitions/Order' },
        },
        get: {
          parameters: [{ name: 'id', schema: { type: 'string' } }],
          result: { $ref: '#/definitions/Order' },
        },
        list: {
          parameters: [],
          result: { type: 'array', items: { $ref: '#/definitions/Order' } },
        },
        cancel: {
          parameters: [{ name: 'id', schema: { type: 'string' } }],
          result: { type: 'null' },
        },
      },
    },
    {
      name: 'StockRpc',
      type: () => StockRpc,
      methods: {
        levels: {
          parameters: [],
          result: {
            type: 'object',
            properties: {},
            additionalProperties: { type: 'number' },
          },
        },
      },
    },
  ],
};
