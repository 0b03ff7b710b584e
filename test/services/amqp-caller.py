"""Calls a worker with aio-pika alone, and prints the reply with its properties."""
import asyncio, json, sys
import aio_pika


async def main(url, queue):
    async with await aio_pika.connect(url) as connection:
        channel = await connection.channel()
        await channel.declare_queue(queue, durable=True)
        replies = await channel.declare_queue(exclusive=True)
        body = json.dumps({"jsonrpc": "2.0", "method": "add", "params": [2, 3], "id": 7}).encode()
        message = aio_pika.Message(body, reply_to=replies.name, correlation_id="c-1", headers={"X-API-Key": "secret"})
        await channel.default_exchange.publish(message, routing_key=queue)
        async with replies.iterator(no_ack=True) as messages:
            async for reply in messages:
                print(json.dumps([reply.correlation_id, reply.content_type, json.loads(reply.body)]))
                return


asyncio.run(asyncio.wait_for(main(*sys.argv[1:]), 20))
