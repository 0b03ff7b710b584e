"""Python's xmlrpc as a peer: `serve PORT` is a server, and `call URL` prints what its client saw."""

import datetime
import json
import sys
import xmlrpc.client
import xmlrpc.server

mode, where = sys.argv[1:]

if mode == "serve":
    server = xmlrpc.server.SimpleXMLRPCServer(
        ("127.0.0.1", int(where)), allow_none=True, encoding="iso-8859-1", logRequests=False
    )
    server.register_function(lambda *values: values, "echo")
    server.register_function(str, "text")
    server.register_function(lambda: 1 / 0, "fail")
    server.register_multicall_functions()
    server.serve_forever()

proxy = xmlrpc.client.ServerProxy(where, allow_none=True, use_builtin_types=True, encoding="cp1252")
value = {
    "text": "5 € <&> 😀",
    "list": [1, -2.5e-9, True, None, {}],
    "bytes": bytes(range(256)),
    "when": datetime.datetime(1998, 7, 17, 14, 8, 55),
}
batch = xmlrpc.client.MultiCall(proxy)
batch.math.add({"a": 1, "b": 2})
batch.math.order()
results = batch()
try:
    fault = results[1]
except xmlrpc.client.Fault as error:
    fault = error.faultCode

print(json.dumps({
    "echoed": proxy.math.echo(value) == value,
    "large": proxy.math.add(2**31 - 1, 2**31 - 1),
    "batch": [results[0], fault],
    "listed": "math.add" in proxy.system.listMethods(),
    "help": proxy.system.methodHelp("math.add"),
    "signature": proxy.system.methodSignature("math.add"),
}))
