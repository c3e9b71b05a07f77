"""The feed over real sockets, with the `hl7` package's own client."""

import socket
import ssl
from contextlib import ExitStack

import pytest
import trustme
from hl7.client import MLLPClient

from orrl.desk.feed.framing import framed
from orrl.desk.feed.server import MOST_CONNECTIONS, FeedServer, sender_networks
from orrl.desk.web.serving import bind
from tests.desk.conftest import DAY, NO_HURRY
from tests.desk.messages import a_day, outcome

MESSAGES, ENDS_AS = a_day()


@pytest.fixture
def desk(open_desk):
    return open_desk(policy="as-booked", now=f"{DAY}T23:00")


@pytest.fixture
def feed():
    with ExitStack() as stack:

        def listening(desk, *senders, patience=NO_HURRY):
            listener = stack.enter_context(bind("127.0.0.1", 0))
            server = FeedServer(desk.app.state.intake, sender_networks(senders), patience)
            stack.enter_context(server.serving(listener))
            return lambda: stack.enter_context(socket.create_connection(listener.getsockname(), 60))

        yield listening


def reply(connection, data):
    """Empty if the connection was closed instead."""
    try:
        connection.sendall(data)
        return connection.recv(4096)
    except ConnectionError:
        return b""


def test_a_bad_sender_is_cut_off_and_the_others_go_on(desk, feed):
    connect = feed(desk)
    good, whole = connect(), framed(MESSAGES[1])
    assert b"MSA|AA" in reply(good, framed(MESSAGES[0]))
    from_a_web_page = b"POST / HTTP/1.1\r\n\r\n" + whole
    # Only this one is to run out of time, so it has an impatient server to itself.
    assert reply(feed(desk, patience=0.01)(), whole[:80]) == b""
    for data in (whole[:80] + whole, b"\x0b" + b"x" * 1_100_000, from_a_web_page):
        assert reply(connect(), data) == b""
    idle = [connect() for _ in range(MOST_CONNECTIONS + 2)]
    assert b"MSA|AR" in reply(idle[-1], framed(b"nonsense"))
    assert b"MSA|AA" in reply(good, framed(MESSAGES[2]))
    assert (idle[0].recv(1), list(desk.cases())) == (b"", ["A", "C"])
    status = desk.get("/api/v1/feed").json()
    assert (status["unplaced_count"], status["quiet_minutes"]) == (5, 0)


def test_only_named_senders_are_heard(desk, feed):
    connect = feed(desk, "192.0.2.0/28")
    assert (reply(connect(), framed(MESSAGES[0])), desk.cases()) == (b"", {})


@pytest.mark.slow
def test_a_kill_loses_nothing_acknowledged_and_the_desk_comes_back_with_tls(serve, orrl, tmp_path):
    flags = "--policy", "as-booked", "--hl7-port", 0
    process, client = serve(*flags)
    assert "another orrl" in orrl("desk", "--port", 0, "--policy", "as-booked")[1]
    with MLLPClient("127.0.0.1", client.feed_port) as sender:
        assert all(b"MSA|AA" in sender.send_message(message) for message in MESSAGES[:9])
        sender.socket.sendall(b"".join(map(framed, MESSAGES[9:13])))
        process.kill()
    process.wait()

    authority, trusting = trustme.CA(), ssl.create_default_context()
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "tls")
    authority.configure_trust(trusting)
    _, client = serve(*flags, "--tls-cert", "tls", "--tls-key", "tls", verify=trusting)
    assert client.base_url.scheme == "https"
    assert outcome(client.get(f"/api/v1/days/{DAY}/board").json())["C"][1:3] == ("Ortho 1", 535)
    with MLLPClient("127.0.0.1", client.feed_port) as sender:
        assert all(b"MSA|AA" in sender.send_message(message) for message in MESSAGES[8:])
    board = client.get(f"/api/v1/days/{DAY}/board").json()
    said = [
        line["text"] for line in board["log"] if not line["undone_by"] and line["kind"] != "booked"
    ]
    assert (outcome(board), len(said)) == (ENDS_AS, len(set(said)))
