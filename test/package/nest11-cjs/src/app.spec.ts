import { Test } from '@nestjs/testing';
import { InvalidParamsError, RpcServer } from 'nestjs-jsonrpc-kit';
import { AppModule } from './app.module';

test('calls a method in process', async () => {
  const module = await Test.createTestingModule({ imports: [AppModule] }).compile();
  const app = await module.createNestApplication().init();
  try {
    const server = app.get(RpcServer);
    await expect(server.call('math/add', [2, 3])).resolves.toBe(5);
    await expect(server.call('math/add', [2, 'x'])).rejects.toBeInstanceOf(InvalidParamsError);
  } finally {
    await app.close();
  }
});
