"""An S3 server on loopback, which a test can have refuse any request."""

import threading
import urllib.request
import uuid

import pytest
from moto.server import create_backend_app
from werkzeug.serving import make_server

DENIED = b"<Error><Code>AccessDenied</Code><Message>Access Denied</Message></Error>"


class Server:
    def __init__(self):
        self.moto = create_backend_app("s3")  # moto's dispatcher lists its services at each request
        self.http = make_server("127.0.0.1", 0, self, threaded=True)
        self.address = f"127.0.0.1:{self.http.port}"

    def refuses(self, request):
        return False

    def __call__(self, request, respond):
        if not self.refuses(request):
            return self.moto(request, respond)
        respond("403 Forbidden", [("Content-Length", str(len(DENIED)))])
        return [DENIED]


@pytest.fixture(scope="package")
def server():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        server = Server()
        threading.Thread(target=server.http.serve_forever, daemon=True).start()
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        direct.open(urllib.request.Request(f"http://{server.address}/bucket", method="PUT")).close()
        yield server
        server.http.shutdown()
        server.http.server_close()


@pytest.fixture
def s3(server):
    prefix = uuid.uuid4().hex
    query = f"endpoint_override={server.address}&scheme=http&region=us-east-1"
    return lambda path: f"s3://key:hush@bucket/{prefix}/{path}?{query}"
