# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""fixbuf.py tcp|sctp PORT: libfixbuf as a collector. Prints each report's ports, until the peer goes."""
import ctypes
import struct
import sys
from ctypes import byref, c_char_p, c_int, c_size_t, c_uint16, c_uint32, c_void_p

ctypes.CDLL("libglib-2.0.so.0", ctypes.RTLD_GLOBAL)
library = ctypes.CDLL("libfixbuf.so.9")


class Spec(ctypes.Structure):
    _fields_ = [("name", c_char_p), ("length", c_uint16), ("flags", c_uint32)]


class Endpoint(ctypes.Structure):
    _fields_ = [("transport", c_int), ("host", c_char_p), ("service", c_char_p), ("rest", c_void_p * 6)]


def call(name, *arguments):
    function = getattr(library, name)
    function.restype = c_void_p
    return c_void_p(function(*arguments))


error = c_void_p()
model = call("fbInfoModelAlloc")
session, template = call("fbSessionAlloc", model), call("fbTemplateAlloc", model)
call("fbTemplateAppendSpecArray", template,
     (Spec * 3)((b"sourceTransportPort", 2), (b"destinationTransportPort", 2)), 0, byref(error))
call("fbSessionAddTemplate", session, 1, 999, template, byref(error))
endpoint = Endpoint(["sctp", "tcp"].index(sys.argv[1]), b"127.0.0.1", sys.argv[2].encode())
listener = call("fbListenerAlloc", byref(endpoint), session, None, None, byref(error))
assert listener
print("listening", file=sys.stderr, flush=True)
buffer = call("fbListenerWait", listener, byref(error))
call("fBufSetInternalTemplate", buffer, 999, byref(error))
record = ctypes.create_string_buffer(4)
while library.fBufNext(buffer, record, byref(c_size_t(4)), byref(error)):
    if any(record.raw):
        print(*struct.unpack("HH", record.raw))
