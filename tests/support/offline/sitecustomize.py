"""Loaded by every process that the command tests start. It refuses, and records, any socket beyond loopback."""

import os
import socket
import sys


def _require_loopback(action, host):
    host = host.decode() if isinstance(host, bytes) else host
    if host not in ("localhost", "::1") and not str(host).startswith("127."):
        with open(os.environ["OFFLINE_LOG"], "a") as log:  # noqa: PTH123
            print(action, repr(host), "by", *sys.orig_argv, file=log)
        raise OSError(f"the tests allow no {action} beyond loopback")


def _guard(action):
    original = getattr(socket.socket, action)

    def guarded(self, address):
        if self.family in (socket.AF_INET, socket.AF_INET6):
            _require_loopback(action, address[0])
        return original(self, address)

    setattr(socket.socket, action, guarded)


def _getaddrinfo(host, *arguments, _original=socket.getaddrinfo, **keywords):
    _require_loopback("look-up", host)
    return _original(host, *arguments, **keywords)


for _action in ("bind", "connect", "connect_ex"):
    _guard(_action)
socket.getaddrinfo = _getaddrinfo
