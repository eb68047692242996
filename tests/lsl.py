"""Keeps LSL on this computer. Import both fixtures into a conftest to use `pylsl`."""

import secrets

import pytest

# Queries go to 127.0.0.1 alone. KnownPeers makes them reach every stream there, not just the last to open.
LSL_ON_LOOPBACK = """
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
MachineAddresses = {{127.0.0.1}}
ListenAddress = 127.0.0.1
[lab]
KnownPeers = {{127.0.0.1}}
SessionID = {session}
[log]
level = -3
"""
# The fixture runs once for each conftest that imports it, and liblsl keeps the first settings that it reads.
SESSION = secrets.token_hex(8)


@pytest.fixture(scope="session", autouse=True)
def lsl_on_loopback(tmp_path_factory):
    """liblsl reads this once, so no test imports pylsl at module level."""
    path = tmp_path_factory.mktemp("lsl") / "lsl_api.cfg"
    path.write_text(LSL_ON_LOOPBACK.format(session=SESSION))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LSLAPICFG", str(path))
        yield


@pytest.fixture
def pylsl(lsl_on_loopback):
    import pylsl

    return pylsl
