import { BadRequestException, Catch, UseFilters, UsePipes, ValidationPipe } from '@nestjs/common';
import { Expose, Type } from 'class-transformer';
import { IsInt, MinLength, ValidateNested } from 'class-validator';
import {
  HeaderResolver,
  I18nModule,
  I18nValidationExceptionFilter,
  I18nValidationPipe,
  i18nValidationMessage,
} from 'nestjs-i18n';
import { join } from 'node:path';
import { platforms, useApp } from '../support/app';
import { ask, expectSame, twins } from './twins';

class Line {
  @IsInt({ message: i18nValidationMessage('rules.int') }) qty: number;
}
class Order {
  @MinLength(3, { message: i18nValidationMessage('rules.short') }) name: string;
  @ValidateNested({ each: true }) @Type(() => Line) lines: Line[];
}
class Person {
  @Expose({ name: 'first_name' })
  @MinLength(3, { message: i18nValidationMessage('rules.short') })
  firstName: string;
}
const order = { name: 'a', lines: [{ qty: 1.5 }, { qty: 1 }, { qty: 'x' }] };
const violationsWith = (name, first, second = first) => [
  { path: 'name', rule: 'minLength', message: name },
  { path: 'lines[0].qty', rule: 'isInt', message: first },
  { path: 'lines[2].qty', rule: 'isInt', message: second },
];
const german = violationsWith('name braucht 3 Zeichen', 'qty ist keine ganze Zahl');
const english = violationsWith('name needs 3 letters', 'qty is no whole number');
const de = { 'x-lang': 'de' };

describe.each(platforms)('nestjs-i18n on %s', (platform) => {
  const options = {
    plain: undefined,
    flat: { detailedErrors: false },
    formatted: { errorFormatter: (errors) => errors.map(({ property }) => property) },
    ownBody: { responseBodyFormatter: () => ({ failed: true }) },
    ownStatus: { errorHttpStatusCode: 422 },
  };
  const controllers = Object.entries(options).flatMap(([name, given]) =>
    twins(({ Handlers, Handler, Whole, One }) => {
      @Handlers()
      @UseFilters(new I18nValidationExceptionFilter(given))
      class Orders {
        @Handler(name) place(@Whole() _order: Order) {}
        @Handler(`${name}Person`) person(@Whole() _person: Person) {}
        @Handler(`${name}Pair`) pair(@One('a') _a: Line, @One('b') _b: Line) {}
      }
      return Orders;
    }),
  );
  const app = useApp({
    platform,
    controllers,
    imports: [
      I18nModule.forRoot({
        fallbackLanguage: 'en',
        loaderOptions: { path: join(__dirname, 'i18n') },
        resolvers: [new HeaderResolver(['x-lang'])],
      }),
    ],
    configure: (app) => app.useGlobalPipes(new I18nValidationPipe()),
  });

  it.each(Object.keys(options))('translates the violations with the filter "%s"', async (name) => {
    const [first, second] = await Promise.all([
      ask(app, 'rpc', name, order, de),
      ask(app, 'rpc', name, order),
    ]);
    expect(first.error).toEqual({
      code: -32602,
      message: 'Invalid params',
      data: { violations: german },
    });
    expect(second.error.data).toEqual({ violations: english });
    expect(app.logs).toEqual([]);
  });

  it('says what the route says', async () => {
    const { rest, rpc } = await expectSame(app, 'flat', { name: 'a', lines: [] }, de);
    expect(rpc.error.data.violations.map(({ message }) => message)).toEqual(rest.error.message);
  });

  it('translates the violation of a field that has another name on the wire', async () => {
    const { rest, rpc } = await expectSame(app, 'flatPerson', { first_name: 'a' }, de);
    expect(rpc.error.data.violations).toMatchObject([{ message: rest.error.message[0] }]);
  });

  it('translates a template that quotes a long value', async () => {
    const { error } = await ask(app, 'rpc', 'plainPair', {
      a: { qty: 'x'.repeat(2000) },
      b: { qty: 1 },
    });
    expect(error.data.violations).toEqual([{ ...english[1], path: 'a.qty' }]);
  });

  it('sends no template for a param that the filter never saw', async () => {
    const { error } = await ask(app, 'rpc', 'plainPair', { a: { qty: 0.5 }, b: { qty: 0.5 } }, de);
    expect(error.data.violations).toEqual([{ ...german[1], path: 'a.qty' }]);
  });

  it('translates each call of a batch, and a call without HTTP', async () => {
    const call: [string, unknown] = ['twin/plain', order];
    const replies = await app.batch([call, call], de);
    expect(replies.map(({ error }) => error.data.violations)).toEqual([german, german]);
    await expect(app.server.call(...call)).rejects.toMatchObject({ data: { violations: english } });
  });
});

describe.each(platforms)('other filters that reword on %s', (platform) => {
  const send = (host, body) => void host.switchToHttp().getResponse().status(400).send(body);
  const numbered = (exception) => exception.getResponse().message.map((_, index) => `#${index}`);
  const copy = (errors) =>
    errors.map(({ property, constraints = {}, children = [] }) => ({
      property,
      constraints: Object.fromEntries(Object.keys(constraints).map((rule) => [rule, `!${rule}`])),
      children: copy(children),
    }));
  const filters = {
    list: (exception, host) => send(host, { errors: numbered(exception) }),
    rethrown: (exception) => Promise.reject(new BadRequestException(numbered(exception))),
    tree: (exception, host) => send(host, { detail: copy(exception.getResponse().message) }),
    moved: (exception, host) =>
      send(host, { message: [...exception.getResponse().message].reverse() }),
    summary: (_, host) => send(host, { message: ['Invalid'] }),
    silent: (_, host) => send(host, {}),
  };
  const controllers = Object.entries(filters).flatMap(([name, handle]) =>
    twins(({ Handlers, Handler, Whole }) => {
      @Catch(BadRequestException)
      class Filter {
        catch = handle;
      }
      const exceptionFactory = (errors) => new BadRequestException(errors);
      @Handlers()
      @UseFilters(new Filter())
      @UsePipes(new ValidationPipe(name === 'tree' ? { exceptionFactory } : {}))
      class Orders {
        @Handler(name) place(@Whole() _order: Order) {}
      }
      return Orders;
    }),
  );
  const app = useApp({ platform, controllers });
  const dataOf = async (name) => (await ask(app, 'rpc', name, order)).error.data;

  it.each(['list', 'rethrown'])('takes the messages of "%s" by position', async (name) => {
    expect(await dataOf(name)).toEqual({ violations: violationsWith('#0', '#1', '#2') });
  });

  it('takes the messages of a copied tree', async () => {
    expect(await dataOf('tree')).toEqual({ violations: violationsWith('!minLength', '!isInt') });
  });

  it.each(['moved', 'summary'])('does not guess at the list of "%s"', async (name) => {
    expect(await dataOf(name)).toEqual(await dataOf('silent'));
  });
});
