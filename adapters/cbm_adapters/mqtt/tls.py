"""TLS for the link to the broker, and what to say when a certificate is refused."""

import re
import ssl

from cbm_adapters.settings import MqttSettings
from cbm_daemon.errors import ConfigError

# OpenSSL's words for what VERIFY_X509_STRICT demands.
_STRICT = re.compile(
    "key usage extension|Missing (Authority|Subject) Key Identifier|not marked critical"
    "|invalid CA certificate|require at least X509v3",
    re.IGNORECASE,
)


def tls_context(settings: MqttSettings) -> ssl.SSLContext:
    key = "ca_file"
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
        if settings.cert_file:
            key = "cert_file"
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")
    except OSError as error:
        raise ConfigError(f"mqtt.{key}: cannot use {getattr(settings, key)}: {error}") from None
    return context


def with_cause(error: str) -> str:
    """Adds the remedy to the text of a failed connection, if a certificate is at fault."""
    if "CERTIFICATE_VERIFY_FAILED" not in error:
        return error
    if _STRICT.search(error):
        return (
            f"{error}. From 3.13 on, Python checks certificates strictly (VERIFY_X509_STRICT), "
            "and those made as mosquitto-tls(7) says lack extensions that it demands. "
            "Make new ones with deploy/mosquitto/make-certificates.sh"
        )
    if "mismatch" in error:
        return f"{error}. The broker's certificate must list mqtt.host in its subjectAltName"
    return f"{error}. Check mqtt.ca_file, and the date on this machine"
