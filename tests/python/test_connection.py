import os
import signal
import sys

import grpc
import pytest

import plbf
from programs import daemon, run, wait_for


@pytest.fixture
def certificate(tmp_path):
    cert, key = tmp_path / "cert", tmp_path / "key"
    run("openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=test", "-addext",
        "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", cert)
    return cert, key


def test_tls_and_tokens(tmp_path, certificate):
    (cert, key), tokens, token = certificate, tmp_path / "tokens", "t" * 32
    tokens.write_text(f"test admin {token}\n")
    tls = plbf.Tls(cert, cert, key)
    with daemon(tmp_path, "--tls-cert", cert, "--tls-key", key, "--tls-client-ca", cert,
                "--tokens", tokens) as server:
        assert plbf.Client(server, token=token, tls=tls).filters() == []
        with pytest.raises(plbf.Error, match="token is required"):
            plbf.Client(server, token="", tls=tls).filters()
        with pytest.raises(plbf.Error, match=f"{server} is unavailable"):
            plbf.Client(server, token=token).filters()


def test_the_systems_authorities_are_trusted(tmp_path, certificate, monkeypatch):
    monkeypatch.delenv("GRPC_DEFAULT_SSL_ROOTS_FILE_PATH", raising=False)
    cert, key = certificate
    folder = tmp_path / "authorities"
    folder.mkdir()
    (folder / "test.pem").write_bytes(cert.read_bytes())
    run("openssl", "rehash", folder)
    (folder / "0123abcd.0").symlink_to("missing")
    use = "import plbf; print(plbf.Client(tls=plbf.Tls()).filters())"
    with daemon(tmp_path, "--tls-cert", cert, "--tls-key", key) as server:
        for system in ({"SSL_CERT_FILE": cert}, {"SSL_CERT_DIR": folder}):
            assert run(sys.executable, "-c", use, PLBF_SERVER=server, **system) == "[]\n"
        with pytest.raises(plbf.Error, match="unavailable"):
            plbf.Client(server, tls=plbf.Tls()).filters()


def test_a_frozen_server_is_noticed_by_pings(tmp_path, monkeypatch):
    # grpcio's own limit for a ping is a minute, so the call would reach its deadline first.
    monkeypatch.setattr(plbf._channel, "PING_MILLISECONDS", 2000)
    with daemon(tmp_path) as server, plbf.Client(server, timeout=50) as client:
        client.filters()
        os.kill(server.pid, signal.SIGSTOP)
        wait_for(lambda: os.waitpid(server.pid, os.WUNTRACED | os.WNOHANG)[0], bool)
        with pytest.raises(plbf.Error) as failure:
            client.filters()
        assert failure.value.code == grpc.StatusCode.UNAVAILABLE


def test_a_writer_is_told_that_its_daemon_lost_the_write_until_it_builds_again(tmp_path):
    def ask():
        try:
            return client.contains("f", "a")
        except plbf.Error as error:
            return error.code

    with daemon(tmp_path / "lost") as server:
        client = plbf.Client(server)
        client.build("f", [])
        client.add("f", ["a"])
    with daemon(tmp_path / "new", listen=server), client:
        assert wait_for(ask, lambda result: result != grpc.StatusCode.UNAVAILABLE) == (
            grpc.StatusCode.DATA_LOSS)
        client.build("f", ["a"])
        assert ask() is True


def test_a_write_to_a_server_that_is_down_does_not_wait_for_it(tmp_path):
    with daemon(tmp_path) as server:
        client = plbf.Client(server)
        client.build("f", [])
    wait_for(lambda: str(pytest.raises(plbf.Error, client.filters).value),
             lambda text: "start one" in text)
    with client, pytest.raises(plbf.Error, match="unavailable"):
        client.add("f", ["a"])
