import { RpcController, RpcSubscription } from 'nestjs-jsonrpc-kit';
import { map, timer, type Observable } from 'rxjs';

/** A subscription: connect a WebSocket to `/rpc`, and call `clock/ticks`. */
@RpcController('clock')
export class ClockRpc {
  @RpcSubscription({ summary: 'The time, each second' })
  ticks(): Observable<Date> {
    return timer(0, 1000).pipe(map(() => new Date()));
  }
}
