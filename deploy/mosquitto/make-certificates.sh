#!/bin/sh
# Makes an authority and a broker's certificate that pass Python's strict checks:
#   make-certificates.sh FOLDER HOST...
# Each HOST is a name or an address under which clients reach the broker.
# An authority that FOLDER already holds is kept, so its clients need no new ca.crt.
set -eu
[ $# -ge 2 ] || { echo "Usage: $0 FOLDER HOST..." >&2; exit 2; }
mkdir -p "$1"
cd "$1"
shift
days=7300 # a post has nobody to renew them

names=
for host; do
    case $host in
        *:*) kind=IP ;;
        *[!0-9.]*) kind=DNS ;;
        *) kind=IP ;;
    esac
    names=${names:+$names,}$kind:$host
done

trap 'rm -f openssl.cnf.tmp broker.csr.tmp' EXIT
cat > openssl.cnf.tmp <<END
[req]
distinguished_name = subject
[subject]
[authority]
basicConstraints = critical, CA:TRUE
keyUsage = critical, keyCertSign, cRLSign
subjectKeyIdentifier = hash
[broker]
basicConstraints = CA:FALSE
keyUsage = critical, digitalSignature
extendedKeyUsage = serverAuth
subjectKeyIdentifier = hash
authorityKeyIdentifier = keyid
subjectAltName = $names
END

request() {
    openssl req -config openssl.cnf.tmp -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes "$@"
}
[ -e ca.key ] ||
    request -x509 -extensions authority -subj "/CN=cbm authority" -days $days -keyout ca.key -out ca.crt
request -subj "/CN=cbm broker" -keyout broker.key -out broker.csr.tmp
openssl x509 -req -in broker.csr.tmp -CA ca.crt -CAkey ca.key -CAcreateserial -days $days \
    -extfile openssl.cnf.tmp -extensions broker -out broker.crt
chmod 600 ca.key broker.key
echo "Give broker.crt and broker.key to Mosquitto, and ca.crt to its clients. Keep ca.key elsewhere."
