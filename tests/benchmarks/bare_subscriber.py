"""The rival in a burst, which stores nothing: bare_subscriber.py PORT TOPIC COUNT"""

import asyncio
import socket
import sys

import aiomqtt


async def main(port, topic, count):
    options = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]
    async with aiomqtt.Client("127.0.0.1", int(port), socket_options=options) as client:
        await client.subscribe(topic, 1)
        print("subscribed", flush=True)
        for _ in range(int(count)):
            await anext(client.messages)
        print("done", flush=True)


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
