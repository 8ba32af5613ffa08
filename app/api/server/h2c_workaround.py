"""uvicorn's HTTP/1.1, keeping the body of a request that offers to switch protocols.

Java's own HttpClient offers HTTP/2 with `Upgrade: h2c` on every plain connection. A server may
ignore that (RFC 9110, section 7.8), but httptools takes the body for the new protocol and drops it.
"""

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol


class UpgradeDecliningProtocol(HttpToolsProtocol):
    def data_received(self, data: bytes) -> None:
        self._unset_keepalive_if_required()
        while data:
            data = self._parse(data)

    def on_headers_complete(self) -> None:
        if not self.parser.should_upgrade():
            super().on_headers_complete()

    def on_message_complete(self) -> None:
        if not self.parser.should_upgrade():
            super().on_message_complete()

    def _parse(self, data: bytes) -> bytes:
        """Parse the bytes. If they offer an upgrade, return the request without it, to reparse."""
        try:
            self.parser.feed_data(data)
        except httptools.HttpParserUpgrade as offer:
            # CONNECT asks for a tunnel with no header, and would ask again for ever.
            if self.parser.get_method() != b"CONNECT":
                head, rest = self._head_without_offer(), data[offer.args[0] :]
                self.parser = httptools.HttpRequestParser(self)
                return head + rest
            self.send_400_response("CONNECT is not supported.")
        except httptools.HttpParserError:
            self.send_400_response("Invalid HTTP request received.")
        return b""

    def _head_without_offer(self) -> bytes:
        version = self.parser.get_http_version().encode()
        start = b"%s %s HTTP/%s" % (self.parser.get_method(), self.url, version)
        headers = (b"%s: %s" % header for header in self.headers if header[0] != b"upgrade")
        return b"\r\n".join([start, *headers, b"", b""])
