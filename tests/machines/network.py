"""Hosts on this machine: network namespaces that reach each other, and nothing else."""

import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

ADDRESSES = {"scheduler": "10.0.0.1", "command": "10.0.0.2", "sound": "10.0.0.3", "troubled": "10.0.0.4"}


def on(host: str) -> list[str]:
    """The words that run a program on `host`."""
    return ["ip", "netns", "exec", _namespace(host)]


@contextmanager
def network() -> Iterator[None]:
    """Each host has a cable to a bridge in the scheduler's namespace. They all go with the namespaces."""
    hub, *others = ADDRESSES
    with ExitStack() as made:
        for host in ADDRESSES:
            subprocess.run(["ip", "netns", "add", _namespace(host)], check=True)
            made.callback(subprocess.run, ["ip", "netns", "delete", _namespace(host)], check=True)
        _ip(hub, "link add eth0 type bridge")
        for host in others:
            _ip(hub, f"link add name {host} type veth peer name eth0 netns {_namespace(host)}")
            _ip(hub, f"link set dev {host} master eth0 up")
        for host, address in ADDRESSES.items():
            _ip(host, f"address add {address}/24 dev eth0")
            _ip(host, "link set eth0 up")
            _ip(host, "link set lo up")
        yield


def _namespace(host: str) -> str:
    return f"sensorprint-{host}"


def _ip(host: str, command: str) -> None:
    subprocess.run(["ip", "-netns", _namespace(host), *command.split()], check=True)
