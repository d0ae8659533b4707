# UNTESTED: this image has never been built.
FROM python:3.11-slim
COPY pyproject.toml README.md /source/
COPY cbm_daemon /source/cbm_daemon
COPY adapters /source/adapters
RUN pip install --no-cache-dir /source && useradd --system cbm && install -d -o cbm /var/lib/cbm
USER cbm
ENTRYPOINT ["cbm"]
CMD ["run", "-c", "/etc/cbm/cbm.toml"]
