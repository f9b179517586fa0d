"""Transports that misbehave on the way to a real server."""

import httpx


class Meddling(httpx.HTTPTransport):
    """`meddle(request, send)` stands between the SDK and the server."""

    def __init__(self, meddle):
        super().__init__(verify=False)
        self.meddle = meddle

    def handle_request(self, request):
        def send():
            reply = httpx.HTTPTransport.handle_request(self, request)
            reply.read()
            return reply

        return self.meddle(request, send)


def losing_first_replies():
    """Every request reaches the server twice, because its first reply is lost."""
    seen = []

    def meddle(request, send):
        reply = send()
        if request in seen:
            return reply
        seen.append(request)
        raise httpx.ReadError("the connection dropped")

    return Meddling(meddle)
