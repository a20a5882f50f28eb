"""A workbench within the test's own process, which is far quicker to start than the command."""

import asyncio
from contextlib import ExitStack

from sensorprint.web.server import application, opened
from tests.web.served import Answer, Client


class Visit(Client, ExitStack):
    """Asks the routes directly. An exception that the server would answer with status 500 is raised."""

    def __init__(self, folder):
        super().__init__()
        self.loop = self.enter_context(asyncio.Runner()).get_loop()
        try:
            self.case = self.enter_context(opened(str(folder)))
        except BaseException:
            self.close()
            raise
        self.app = application(self.case)

    def ask(self, path, method="GET", body=None):
        path, _, query = path.partition("?")
        headers = [(b"accept", b"text/html"), (b"content-length", b"%d" % len(body or b""))]
        scope = {"type": "http", "method": method, "path": path, "query_string": query.encode()}
        sent = []

        async def receive():
            return {"type": "http.request", "body": body or b""}

        async def send(message):
            sent.append(message)

        self.loop.run_until_complete(self.app(scope | {"headers": headers}, receive, send))
        return Answer(sent[0]["status"], sent[1]["body"], None)
